/** The ways in which a partition can lose the place where a source stood. */
import { KeyloomError, show } from '../../../../actors/checks/errors.js';
import { warn } from '../cluster/retries.js';
import type { Position } from './position.js';
import type { SourceSettings } from './source-options.js';

export interface Gap {
  readonly kind: 'removed' | 'cut' | 'replaced';
  /** The nearest offset to go on from, with the leader epoch before it if that is known. */
  readonly offset: number;
  readonly epoch?: number;
}

/** Throws, or says what is passed over. */
export function reportGap({ connection, onGap }: SourceSettings, at: Position, { kind, offset }: Gap): void {
  const { owner } = connection;
  const place = `offset ${at.offset} in partition ${at.partition} of topic ${show(at.topic)}`;
  const [cause, loss] = {
    removed: [`retention has removed all before offset ${offset}`, `passes over ${offset - at.offset} offsets`],
    cut: [
      `the log has lost records and was cut back to offset ${offset}`,
      offset < at.offset
        ? `had read ${at.offset - offset} offsets that are gone`
        : 'had read records that are gone, and cannot tell how many',
    ],
    replaced: ['the topic was deleted and created again', 'passes over all of the old one that it had not read'],
  }[kind];
  if (onGap === 'skip')
    return warn(
      `Kafka ${owner} was at ${place}, where ${cause}. It ${loss}, and goes on from offset ${offset}, as onGap says.`,
    );
  throw kind === 'replaced' ? topicReplaced(owner, at.topic) : cannotResume(owner, `it is at ${place}, where ${cause}`);
}

export function topicReplaced(owner: string, topic: string): KeyloomError {
  return cannotResume(
    owner,
    `its offsets are for another topic named ${show(topic)}, deleted since or on another cluster`,
  );
}

function cannotResume(owner: string, reason: string): KeyloomError {
  return new KeyloomError(
    'SOURCE_CANNOT_RESUME',
    `Kafka ${owner} cannot go on: ${reason}. To accept that, and go on from the nearest offset, set onGap: 'skip'.`,
  );
}
