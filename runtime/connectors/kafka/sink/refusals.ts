/** Why a run may not publish, in words. */
import { KeyloomError, show } from '../../../../actors/checks/errors.js';

/** Who is refused. `checkpointId` is the one that it starts from, and undefined for a run that is under way. */
export interface Applicant {
  readonly owner: string;
  readonly checkpointId: number | undefined;
}

export function succeeded(applicant: Applicant, topic: string): KeyloomError {
  return refusal(applicant, `another process of this job has taken over topic ${show(topic)}`);
}

export function behind(applicant: Applicant, topic: string): KeyloomError {
  return refusal(applicant, `this job has already published the results of a later checkpoint to topic ${show(topic)}`);
}

export function unrelated(applicant: Applicant, topic: string): KeyloomError {
  return refusal(
    applicant,
    `a run of this job holds topic ${show(topic)}, and the checkpoint, which was made with another topic or other settings, ` +
      'cannot show that it covers what that run has published',
  );
}

function refusal({ owner, checkpointId }: Applicant, reason: string): KeyloomError {
  const message =
    checkpointId === undefined
      ? `Kafka ${owner} may not publish: ${reason}. Both would write each result. Leave this one stopped.`
      : `Kafka ${owner} may not go on from checkpoint ${checkpointId}: ${reason}. Results would be written twice. Use the ` +
        `job's newest folder. To go back on purpose and stop any other process, start once with restoreFrom: ${checkpointId}.`;
  return new KeyloomError('KAFKA_FENCED', message);
}
