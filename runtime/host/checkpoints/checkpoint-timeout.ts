/** Watches how long one checkpoint takes. */
import { KeyloomError } from '../../../actors/checks/errors.js';
import type { Timeline } from '../../time/clock.js';
import type { Cut } from './cut.js';

/** The next cut must wait until every thread is done with this one, so it goes on ringing, once per timeout. */
export class CheckpointTimeout {
  /** Set once the checkpoint has timed out. */
  error: KeyloomError | undefined = undefined;
  cancel: () => void;

  constructor(
    private readonly cut: Cut,
    private readonly timeoutMs: number,
    private readonly clock: Timeline,
    private readonly onTimeout: (error: KeyloomError) => void,
  ) {
    this.cancel = this.arm();
  }

  private arm(): () => void {
    return this.clock.at(this.clock.now() + this.timeoutMs, () => {
      const { awaited, request } = this.cut;
      this.error = new KeyloomError(
        'CHECKPOINT_TIMEOUT',
        `Checkpoint ${request.id} did not finish within its timeout of ${this.timeoutMs} ms, waiting for ${awaited}. ` +
          'Look for a turn or a sink that hangs, or raise checkpoints.timeout.',
      );
      this.cancel = this.arm();
      this.onTimeout(this.error);
    });
  }
}
