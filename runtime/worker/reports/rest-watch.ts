/** Tells the host when a thread has nothing to do until mail comes or the clock moves. */
import type { Rest } from '../../protocol/messages.js';
import type { Stages } from '../stages/stages.js';
import type { ThreadDriver } from '../thread-services.js';

export class RestWatch {
  /** Counts the rounds in which the thread did something. */
  work = 0;
  private hasToldHost = false;
  private askers: { readonly after: number | undefined; readonly resolve: (rest: Rest) => void }[] = [];

  constructor(
    private readonly stages: Stages,
    private readonly driver: ThreadDriver,
  ) {}

  /** Resolves at the thread's next rest at which its `work` is not `after`. */
  next(after: number | undefined): Promise<Rest> {
    this.driver.wake();
    return new Promise((resolve) => this.askers.push({ after, resolve }));
  }

  /** Call it after a step that ran out of work. */
  noteIdle(): void {
    const { work, askers, stages } = this;
    if (this.hasToldHost && askers.length === 0) return;
    const waitingTurns = stages.turnsWaitingForClock;
    if (waitingTurns > 0 && !this.hasToldHost) {
      this.hasToldHost = true;
      this.driver.tellHost({ kind: 'rests' });
    }
    if (askers.length === 0 || stages.isCalling) return;
    this.askers = askers.filter(({ after }) => after === work);
    for (const { after, resolve } of askers) if (after !== work) resolve({ work, waitingTurns });
  }
}
