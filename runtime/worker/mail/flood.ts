/** The hard cap on mail that waits: in spill queues, mailboxes and the queues of sinks. Backpressure cannot stop actors that multiply their own mail. */
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import { MAX_QUEUED_BYTES } from '../../../actors/checks/limits.js';
import type { Participant } from '../../routing/participant.js';
import type { Stages } from '../stages/stages.js';

/** The error to fail with, if the cap is passed and this thread is among those to blame. */
export function detectFlood({ mesh, mailer }: Participant, stages: Stages): KeyloomError | undefined {
  if (mesh.congestion.queuedBytes <= MAX_QUEUED_BYTES) return undefined;
  if ((mailer.spilledBytes + stages.queuedBytes) * mesh.layout.threads < MAX_QUEUED_BYTES) return undefined;
  const busiest = stages.actors.toSorted((a, b) => b.outlet.sentBytes - a.outlet.sentBytes)[0];
  return new KeyloomError(
    'MAIL_FLOOD',
    `More than the limit of 1 GiB of mail waits for its receivers, and ${busiest?.outlet.sentBytes ? `actor ${show(busiest.spec.name)}` : 'a flow'} has sent the most. ` +
      'Check for a cycle in which messages multiply, or send them in parts from timers.',
  );
}
