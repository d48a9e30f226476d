/** Whether the end of a system has lost anything that the host sent. */
import { KeyloomError } from '../../../actors/checks/errors.js';
import { HOST_EVEN, HOST_ODD } from '../../transport/causes.js';
import type { Supervisor } from './supervisor.js';

/** The error for `stop` to reject with, if it has. `failure` is what ended the system, unless that was `stop` itself. */
export function findLoss(supervisor: Supervisor, failure: Error | undefined): KeyloomError | undefined {
  const { run, runs, settings } = supervisor;
  const lost = (what: string): KeyloomError => {
    const why = failure ? `The system had failed: ${failure.message}` : 'They were sent while the system was stopping.';
    return new KeyloomError('SENDS_LOST', `${what} ${why}`, { cause: failure });
  };
  run.port.participant.flushAll();
  if (settings.dir === undefined) {
    const mayHaveLost = failure && hasSent(supervisor) && hasLooseEnds(supervisor);
    return mayHaveLost
      ? lost('Some of what the host sent may be unhandled, and there is no dir to keep it.')
      : undefined;
  }
  const sends = runs.replay.countSends();
  if (sends === 0) return undefined;
  return lost(
    `The host's last ${sends === 1 ? 'send is' : `${sends} sends are`} in no checkpoint. Send again after the next start.`,
  );
}

function hasSent({ history, run, graph }: Supervisor): boolean {
  const { sources } = history.countsWith(run);
  const hasPushed = graph.sources.all.some(({ kind }, index) => kind === 'input' && sources[index].records > 0);
  return hasPushed || history.isAddressed.includes(1);
}

/** Whether work of the host's is unfinished, or may have led to output that no sink has committed. */
function hasLooseEnds({ run, graph }: Supervisor): boolean {
  const { credits } = run.port.mesh;
  return !credits.isFinished(HOST_EVEN) || !credits.isFinished(HOST_ODD) || graph.sinks.all.length > 0;
}
