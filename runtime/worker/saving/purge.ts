/** One thread's side of a savepoint or a `compact`: it rids the log of what is not live, in slices between turns. */
import type { Journal } from '../../checkpoint/writing/journal.js';
import { ThreadCell } from '../../protocol/scoreboard.js';
import { KeyWalk } from '../../state/sweeps/key-walk.js';
import type { Stages } from '../stages/stages.js';
import type { ThreadServices } from '../thread-services.js';

const KEYS_PER_STEP = 256;

/** Yields whether it has come further. */
type Work = Generator<boolean, void>;

export class Purge {
  /** The host asks for one thing at a time, and for another only once it has given the last up. */
  private running: { readonly work: Work; readonly done: () => void } | undefined = undefined;

  constructor(
    private readonly services: ThreadServices,
    private readonly stages: Stages,
  ) {}

  /** Leaves only what a read could still return, and a key that an async turn is reading. */
  removeExpired(): Promise<void> {
    return this.run(this.expire());
  }

  /** The next checkpoint then needs no file that was written before this call. */
  rewrite(journal: Journal): Promise<void> {
    return this.run(this.compact(journal));
  }

  /** Returns whether it did anything. */
  step(): boolean {
    const { running, services } = this;
    if (!running) return false;
    const { done, value } = running.work.next();
    if (value !== false) services.scoreboard.thread[ThreadCell.savedAt] = services.participant.steppedAt;
    // Should the disk have failed, only a checkpoint tries it again.
    if (!done) services.markChanged();
    if (!done) return value;
    this.running = undefined;
    running.done();
    return true;
  }

  private run(work: Work): Promise<void> {
    this.services.driver.wake();
    return new Promise((done) => (this.running = { work, done }));
  }

  private *expire(): Work {
    const { actors, remembered } = this.stages;
    for (const { state, time } of [...actors, { state: remembered.state, time: undefined }]) {
      const columns = state.columns.filter(({ expiry }) => expiry && (expiry.hidesExpired || expiry.spec.atSnapshot));
      if (columns.length === 0) continue;
      const removeExpired = (): void => columns.forEach((column) => state.handles.removeExpired(column));
      for (const walk = new KeyWalk(state); !walk.isDone; yield true) {
        time?.forgetNow();
        walk.advance(KEYS_PER_STEP, (slot) => void (state.isLent(slot) || state.within(slot, removeExpired)));
      }
    }
  }

  private *compact(journal: Journal): Work {
    // Without a dir, each checkpoint that stores anything writes all state anew.
    let bytes = journal.bytesWritten;
    for (const _ of this.services.setup.store.isDurable ? journal.compact() : [])
      yield bytes < (bytes = journal.bytesWritten);
    for (const { uncommitted } of this.stages.sinks) uncommitted.forgetChunks();
  }
}
