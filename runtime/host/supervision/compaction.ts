/** Takes what was removed off the disk: for `compact`, and for the checkpoint that a savepoint copies. */
import { KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import { DEAD_LETTER_SINK } from '../../../actors/output.js';
import type { Taken, Wish } from '../checkpoints/coordinator.js';
import { Deferred } from '../deferred.js';
import type { Run } from '../runs/run.js';
import type { Supervisor } from './supervisor.js';

/** Only one of its calls may run at a time. */
export class Compaction {
  /** Whether the threads are going through their state. */
  isSweeping = false;

  constructor(private readonly supervisor: Supervisor) {}

  /** A checkpoint whose files hold nothing that was removed before this call. Turns go on meanwhile. */
  async takeFresh(run: Run, wish: Wish = {}): Promise<Taken> {
    const { coordinator, settings, runs } = this.supervisor;
    await this.sweep(run, 'removeExpired');
    runs.letters.expire();
    // The record of a removal names the key, or the key of a map. This leaves those records in the old files.
    if (settings.dir !== undefined) await coordinator.take({});
    // So does this with the mail of a checkpoint that had failed.
    await run.log.sync();
    await this.sweep(run, 'rewriteLog');
    return coordinator.take({ ...wish, publish: true, stores: true, isFresh: true });
  }

  async compact(run: Run): Promise<void> {
    const { supervisor } = this;
    const { coordinator, settings, store, platform, runs } = supervisor;
    // LMDB leaves old bytes in its free pages, so new threads fill new files from the new checkpoint.
    const halts = settings.cacheBytes !== undefined;
    if (halts) platform.checkApp();
    else if (settings.dir === undefined && !store.newest) return runs.letters.expire();
    await this.eraseLetters();
    const { committed, cleanUpError } = await this.takeFresh(run, { halts, dropsOlder: true });
    await committed;
    try {
      if (cleanUpError) throw cleanUpError;
      await store.folder.sync();
    } catch (cause) {
      // New threads would meet the same files, and could not start.
      if (halts) coordinator.callOffHalt(run);
      const message = `Old files could not be removed from ${store.folder.path}: ${messageOf(cause)}. Mend that, and call compact() again.`;
      throw new KeyloomError('COMPACT_FAILED', message, { cause });
    }
    if (halts) await supervisor.rescale(run, run.threads);
  }

  /** Takes the letters that were deleted, discarded or retried out of the files under `dead-letters/`. */
  async eraseLetters(): Promise<void> {
    const { coordinator, runs } = this.supervisor;
    const count = runs.letters.erasureCount;
    for (let isPublished = count === 0; !isPublished;) {
      const { checkpoint, committed } = await coordinator.take({ publish: true });
      await committed;
      isPublished = !checkpoint.sinksWithMail.includes(DEAD_LETTER_SINK);
    }
    await runs.letters.eraseFromFiles(count);
  }

  /** A turn that never ends would otherwise make it wait for good. */
  private async sweep(run: Run, call: 'removeExpired' | 'rewriteLog'): Promise<void> {
    const { platform, settings } = this.supervisor;
    const { steady } = platform.clock;
    const overdue = new Deferred<never>();
    const cancel = steady.at(steady.now() + settings.timeoutMs, () => {
      const message =
        `The threads did not go through their state within the timeout of a checkpoint, which is ${settings.timeoutMs} ms. ` +
        'Look for a turn that hangs, or raise checkpoints.timeout.';
      overdue.reject(new KeyloomError('CHECKPOINT_TIMEOUT', message));
    });
    this.isSweeping = true;
    try {
      await Promise.race([run.callAll(call), overdue.promise]);
    } finally {
      this.isSweeping = false;
      cancel();
    }
  }
}
