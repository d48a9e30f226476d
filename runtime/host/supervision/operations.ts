/** The calls of a system that take several steps, and must get through a recovery that comes in between. */
import { clearTimeout, setTimeout } from 'node:timers';
import { KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import { checkEmpty } from '../../checkpoint/store.js';
import { ANY, HOST_EVEN, HOST_ODD } from '../../transport/causes.js';
import { Signal } from '../../transport/frame.js';
import type { CheckpointInfo, Taken, Wish } from '../checkpoints/coordinator.js';
import type { Run } from '../runs/run.js';
import { checkThreads } from '../settings.js';
import { Compaction } from './compaction.js';
import { findLoss } from './lost-sends.js';
import type { Supervisor } from './supervisor.js';

/** How long the last checkpoint and the `close` hooks may take once `stop` has run out of time, at least. */
const MIN_GRACE_MS = 5000;
/** The share of the timeout of `stop` that keeping LMDB's files may take. It only saves time at the next start. */
const KEEPING_SHARE = 1 / 3;
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export class Operations {
  private settling: Promise<void> = Promise.resolve();
  private nextSettle: Promise<void> | undefined = undefined;
  /** Savepoints, compactions, rescales and the stop go one after another. */
  private exclusive: Promise<unknown> = Promise.resolve();
  /** Whether a savepoint is copying files, which takes long and yet is no hang. */
  private isCopying = false;
  /** The causes that the last round of `settle` left waiting for the clock. */
  private unsettled = 0;
  private stopping: Promise<void> | undefined = undefined;
  private readonly compaction: Compaction;

  constructor(private readonly supervisor: Supervisor) {
    this.compaction = new Compaction(supervisor);
    supervisor.runs.letters.onManyErasures = () => {
      const erase = (): Promise<void> => supervisor.withRun(() => this.compaction.eraseLetters());
      if (!supervisor.isStopping)
        this.exclusively(erase).catch((error: Error) => supervisor.endedBy ?? supervisor.platform.warn(error.message));
    };
  }

  /** The host has only two causes to send under, so calls that come during one round share the next. */
  settle(): Promise<void> {
    const round = (): Promise<void> => {
      this.nextSettle = undefined;
      return (this.settling = this.settleOnce());
    };
    return (this.nextSettle ??= this.settling.then(round, round));
  }

  async checkpoint(): Promise<CheckpointInfo> {
    if (this.supervisor.settings.dir === undefined) {
      throw new KeyloomError(
        'NO_DIR',
        'checkpoint() needs somewhere to write. Start with a dir, or call savepoint(path).',
      );
    }
    return { ...(await this.takeAndCommit({ publish: true })).info };
  }

  savepoint(path: string): Promise<CheckpointInfo> {
    const { platform, store } = this.supervisor;
    const target = platform.folder(platform.resolve(path));
    return this.exclusively(async () => {
      checkEmpty(target);
      const startedAt = platform.clock.stopwatch();
      let copied: Promise<number> | undefined;
      const { info } = await this.supervisor.withRun(async (run) => {
        const taken = await this.compaction.takeFresh(run);
        // At once, before a later checkpoint can retire its files.
        this.isCopying = true;
        copied = store.copy(taken.checkpoint, target, () => {
          this.isCopying = false;
          return taken.committed.then(
            () => true,
            () => false,
          );
        });
        await Promise.allSettled([copied]);
        this.isCopying = false;
        return taken;
      });
      return { ...info, bytes: await copied!, durationMs: platform.clock.stopwatch() - startedAt };
    });
  }

  compact(): Promise<void> {
    return this.exclusively(() => this.supervisor.withRun((run) => this.compaction.compact(run)));
  }

  rescale(threads: number): Promise<void> {
    const { supervisor } = this;
    checkThreads(threads ?? NaN, supervisor.keyGroups);
    return this.exclusively(() =>
      supervisor.withRun(async (run) => {
        if (run.threads === threads) return;
        supervisor.platform.checkApp();
        await (
          await supervisor.coordinator.take({ publish: true, stores: true, halts: true })
        ).committed;
        await supervisor.rescale(run, threads);
      }),
    );
  }

  stop(drains: boolean, timeoutMs: number): Promise<void> {
    return (this.stopping ??= this.supervisor.endedBy ? this.stopAfterFailure() : this.stopRunning(drains, timeoutMs));
  }

  private async stopAfterFailure(): Promise<void> {
    const { supervisor } = this;
    await supervisor.done.promise.catch(() => {});
    const loss = findLoss(supervisor, supervisor.endedBy);
    if (loss) throw loss;
  }

  private async stopRunning(drains: boolean, timeoutMs: number): Promise<void> {
    const { supervisor } = this;
    supervisor.beginStop();
    let isFirstInLine = false;
    let patience: Deadline;
    const wait = (): void => {
      const seen = supervisor.run.watches.map(({ savedAt }) => savedAt);
      patience = new Deadline(Math.max(MIN_GRACE_MS, timeoutMs));
      void patience.passed.then(() => {
        if (this.isCopying || (this.compaction.isSweeping && this.haveThreadsSaved(seen))) wait();
        else if (isFirstInLine) supervisor.giveUpRecoveries(waitTimeout(timeoutMs, 'The threads did not recover'));
        else void supervisor.close(waitTimeout(timeoutMs, 'A savepoint or a rescale did not end'));
      });
    };
    wait();
    try {
      await this.exclusively(() => {
        isFirstInLine = true;
        return this.windDown(drains, timeoutMs);
      }).finally(() => patience.cancel());
      // Subscribers may send for as long as they are told of something, which can be past the last cut.
      const loss = findLoss(supervisor, undefined);
      if (loss) throw loss;
    } catch (error) {
      await supervisor.close(error as Error);
      supervisor.done.reject(error);
      throw error;
    }
    await supervisor.close(stopped());
    supervisor.done.resolve();
  }

  /** Whether one has written state since, which shows that a savepoint or a compaction is slow and does not hang. */
  private haveThreadsSaved(seen: readonly number[]): boolean {
    return this.supervisor.run.watches.some(({ savedAt }, thread) => savedAt > seen[thread]);
  }

  private async settleOnce(): Promise<void> {
    const { supervisor } = this;
    const { runs } = supervisor;
    const cause = runs.hostCause;
    runs.hostCause = cause === HOST_EVEN ? HOST_ODD : HOST_EVEN;
    supervisor.run.port.sendAs(ANY | runs.hostCause);
    await supervisor.withRun(async (run) => {
      run.port.signal(Signal.probe, cause);
      if (!supervisor.platform.tuning.settlesAtRest) return run.settled(cause);
      const causes = cause | this.unsettled;
      this.unsettled = (await run.settledOrAtRest(causes)) ? 0 : causes;
    });
  }

  private takeAndCommit(wish: Wish): Promise<Taken> {
    return this.supervisor.withRun(async () => {
      const taken = await this.supervisor.coordinator.take(wish);
      await taken.committed;
      return taken;
    });
  }

  private async windDown(drains: boolean, timeoutMs: number): Promise<void> {
    const { supervisor } = this;
    const { coordinator } = supervisor;
    const isDurable = supervisor.settings.dir !== undefined;
    const deadline = new Deadline(timeoutMs);
    const graceMs = Math.max(MIN_GRACE_MS, timeoutMs);
    const finish = async (run: Run): Promise<void> => {
      const { drainedAgain } = supervisor;
      const hasAllInput = !drainedAgain || (await deadline.race(drainedAgain));
      const isSettled = await deadline.race(run.windDown(drains && hasAllInput));
      if (!isSettled && !isDurable) throw stopTimeout(timeoutMs, 'Without a dir, the mail that was left is lost');
      const taken = coordinator.take({ publish: true, halts: true });
      // A large checkpoint may take its time, as long as it moves.
      while (!(await finishesWithin(graceMs, taken))) {
        if (isSettled && coordinator.stalledMs < graceMs / 2) continue;
        throw stopTimeout(timeoutMs, 'A turn or a sink hangs, so the next start goes on from the previous checkpoint');
      }
      if (!(await finishesWithin(graceMs, (await taken).committed))) throw commitTimeout(timeoutMs, isDurable);
      supervisor.store.noteOfNewest({ isCommitted: true });
      const willKeep = supervisor.settings.cacheBytes !== undefined && supervisor.scratch.canKeep;
      if (!(await finishesWithin(graceMs, run.callAll('close', willKeep)))) throw closeTimeout(timeoutMs);
      if (willKeep) await this.keepFiles(run, KEEPING_SHARE * timeoutMs);
    };
    await supervisor.withRun(finish).finally(() => deadline.cancel());
  }

  /** All is safe by now, so nothing that goes wrong here fails the stop. */
  private async keepFiles(run: Run, withinMs: number): Promise<void> {
    const { supervisor } = this;
    const { store, runs, platform } = supervisor;
    try {
      const keeping = run.callAll('keep', store.newest!.id);
      if (!(await finishesWithin(withinMs, keeping)))
        throw new Error('Keeping them took more than a third of the timeout of stop().');
      const threads = await keeping;
      if (!threads.every((files) => files !== undefined)) return;
      store.noteOfNewest({ kept: { seed: runs.seed, threads } });
      supervisor.keepsFiles = true;
    } catch (error) {
      platform.warn(`The next start builds the LMDB files anew. ${messageOf(error)}`);
    }
  }

  private exclusively<T>(work: () => Promise<T>): Promise<T> {
    const result = this.exclusive.then(work);
    this.exclusive = result.catch(() => {});
    return result;
  }
}

/** In real time, since a simulated clock stands still while `stop` waits. */
class Deadline {
  private timeout: NodeJS.Timeout | undefined = undefined;
  readonly passed: Promise<false>;

  constructor(ms: number) {
    this.passed = new Promise((resolve) => (this.timeout = setTimeout(resolve, Math.min(ms, MAX_TIMEOUT_MS), false)));
  }

  /** Whether `work` finished in time. */
  race(work: Promise<unknown>): Promise<boolean> {
    return Promise.race([work.then(() => true), this.passed]);
  }

  cancel(): void {
    clearTimeout(this.timeout);
  }
}

function finishesWithin(ms: number, work: Promise<unknown>): Promise<boolean> {
  const deadline = new Deadline(ms);
  return deadline.race(work).finally(() => deadline.cancel());
}

export function stopped(): KeyloomError {
  return new KeyloomError(
    'STOPPED',
    'The system has been stopped. Make all calls before stop(), or start a new system.',
  );
}

function stopTimeout(timeoutMs: number, consequence: string): KeyloomError {
  return new KeyloomError(
    'STOP_TIMEOUT',
    `stop() could not handle all mail within its timeout of ${timeoutMs} ms. ${consequence}. Raise the timeout, or look for an endless cycle or a stalled sink.`,
  );
}

function waitTimeout(timeoutMs: number, what: string): KeyloomError {
  return new KeyloomError(
    'STOP_TIMEOUT',
    `${what} within the timeout of stop(), which is ${timeoutMs} ms. ` +
      'The next start goes on from the last checkpoint, so send again what the host has sent since.',
  );
}

function commitTimeout(timeoutMs: number, isDurable: boolean): KeyloomError {
  const consequence = isDurable
    ? 'Nothing is lost: the last checkpoint holds the output, and the next start commits it'
    : 'Without a dir, the output that it had not committed is lost';
  return new KeyloomError(
    'STOP_TIMEOUT',
    `A sink's commit, or a source's committed, did not finish within the timeout of stop(), which is ${timeoutMs} ms. ${consequence}.`,
  );
}

function closeTimeout(timeoutMs: number): KeyloomError {
  return new KeyloomError(
    'STOP_TIMEOUT',
    `close of an actor or a sink did not finish within the timeout of stop(), which is ${timeoutMs} ms. All was handled and committed before.`,
  );
}
