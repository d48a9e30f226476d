/** The life of a system: it starts a run, replaces it after a failure or for a rescale, and ends it. */
import { KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import type { Graph } from '../../../actors/graph.js';
import { Store } from '../../checkpoint/store.js';
import type { Status } from '../../observe/status.js';
import type { Platform, Scratch } from '../../platform/platform.js';
import { type CheckpointInfo, Coordinator } from '../checkpoints/coordinator.js';
import { handOverKept, keptFor } from '../checkpoints/kept-files.js';
import { explainDamage, findRestorePoint, planRestore, type RestorePoint } from '../checkpoints/restore-point.js';
import { Deferred } from '../deferred.js';
import type { Subscriptions } from '../mail/subscriptions.js';
import type { Run } from '../runs/run.js';
import { RunFactory } from '../runs/run-factory.js';
import { checkThreads, type Settings } from '../settings.js';
import { History } from '../status/history.js';
import { Watchdog } from '../status/watchdog.js';
import type { Watched } from '../status/watched.js';
import { Restarts } from './restarts.js';

export interface SystemEvents {
  checkpoint: [CheckpointInfo];
  checkpointFailed: [Error];
  recovered: [{ cause: Error; checkpointId: number | undefined }];
  /** The system has failed for good. `drained`, `done` and all pending calls reject with the same error. */
  error: [Error];
}

export type Emit = <E extends keyof SystemEvents>(event: E, ...args: SystemEvents[E]) => void;

/** Restarting the threads would only meet these again. */
const PERMANENT = ['CHECKPOINT_DAMAGED', 'APP_MISMATCH'];

export class Supervisor implements Watched {
  readonly store: Store;
  readonly runs: RunFactory;
  readonly coordinator: Coordinator;
  readonly keyGroups: number;
  readonly scratch: Scratch;
  /** The run that the host sends to. Its threads may not be up yet. */
  run: Run;
  /** Set once the system has stopped or failed. */
  endedBy: Error | undefined = undefined;
  /** Set by `stop`. Once that has run out of time, a recovery ends the system with `overdue`. */
  private stopping: { readonly overdue?: Error } | undefined = undefined;
  /** Set by a stop whose threads have all left their LMDB files for the next start. */
  keepsFiles = false;
  lastCheckpoint: CheckpointInfo | undefined = undefined;
  readonly history: History;
  readonly restarts: Restarts;
  readonly drained = new Deferred();
  /**
   * Set once a run has read its sources to their end, and resolves when the current run has. A recovery may go back
   * to before that end, and `stop` must not leave out what `drained` has promised.
   */
  drainedAgain: Promise<unknown> | undefined = undefined;
  readonly done = new Deferred();
  /** Someone waits for `send` to accept more. */
  ready: Deferred | undefined = undefined;
  /** Resolves once the current run is up. Undefined while it is. */
  private comingUp: Deferred | undefined = new Deferred();
  private stage: 'starting' | 'running' | 'restarting' = 'starting';
  private readonly watchdog: Watchdog;
  private readonly firstPoint: RestorePoint | undefined;
  private readonly warnings = new Set<string>();
  private closing: Promise<void> | undefined = undefined;

  /** `dir` must be locked already. */
  constructor(
    readonly graph: Graph,
    readonly settings: Settings,
    readonly platform: Platform,
    subscriptions: Subscriptions,
    private readonly emit: Emit,
    /** Frees what was taken for the system before it was made: the folder, and the dashboard's port. */
    private readonly letGo: () => Promise<void>,
  ) {
    const home = settings.dir === undefined ? undefined : platform.folder(settings.dir);
    const { commits, point } = findRestorePoint(home, settings, platform);
    const threads = checkThreads(settings.threads, commits.keyGroups);
    this.keyGroups = commits.keyGroups;
    this.firstPoint = point;
    this.restarts = new Restarts(settings.maxRestarts, platform);
    this.history = new History(graph, platform.clock);
    this.scratch = platform.scratch(settings.dir);
    this.store = new Store(
      home ?? platform.folder(this.scratch.pathOf('checkpoints')),
      commits,
      home ? settings.retain : 1,
    );
    const place = { path: this.store.folder.path, keyGroups: commits.keyGroups, scratch: this.scratch };
    this.runs = new RunFactory(
      graph,
      settings,
      platform,
      subscriptions,
      place,
      {
        onFailure: (run, error, isFatal) => this.onFailure(run, error, isFatal),
        onWarning: (message) => this.warnOnce(message),
        onWantsCheckpoint: () => this.coordinator.demand(),
        onStep: () => this.onStep(),
      },
      keptFor(point, settings, threads)?.seed,
    );
    const { replay, calls, system, letters } = this.runs;
    try {
      if (point) letters.restore(point.folder, point.checkpoint);
    } catch (error) {
      throw explainDamage(error as Error, point!.folder);
    }
    this.coordinator = new Coordinator(
      graph,
      this.store,
      replay,
      calls,
      system,
      settings,
      platform,
      {
        onCheckpoint: (info, isProgress) => this.onCheckpoint(info, isProgress),
        onCheckpointFailed: (error, isFatal) => this.onCheckpointFailed(error, isFatal),
      },
      point?.checkpoint.id ?? 0,
    );
    this.run = this.runs.create(threads, point?.checkpoint, undefined, point?.restoredFrom !== undefined);
    this.watchdog = new Watchdog(this);
  }

  get phase(): Status['phase'] {
    if (this.endedBy) return 'ended';
    return this.isStopping ? 'stopping' : this.stage;
  }

  get isStopping(): boolean {
    return this.stopping !== undefined;
  }

  async start(): Promise<void> {
    const { run, firstPoint } = this;
    this.watchdog.start();
    try {
      await this.bringUp(run, firstPoint);
    } catch (error) {
      await this.close(error as Error);
      throw firstPoint ? explainDamage(error as Error, firstPoint.folder) : error;
    }
    this.stage = 'running';
    // After the caller's next lines have run, so that what they subscribe to misses nothing.
    void this.platform.pause(0).then(() => this.begin(run));
  }

  /** Runs `work` on a run that is up, and again on the next if that run ends first. */
  async withRun<T>(work: (run: Run) => Promise<T>): Promise<T> {
    for (;;) {
      while (this.comingUp && !this.endedBy) await this.comingUp.promise;
      if (this.endedBy) throw this.endedBy;
      const { run } = this;
      try {
        return await work(run);
      } catch (error) {
        if (!run.endedBy) throw error;
      }
    }
  }

  /** The run has halted at a checkpoint. Resolves once its successor is up. */
  async rescale(run: Run, threads: number): Promise<void> {
    if (!run.endedBy) this.restarts.noteRescale();
    await run.callAll('close').catch((error: Error) => this.platform.warn(error.message));
    if (run.endedBy) throw run.endedBy;
    await this.replace(run, threads, new KeyloomError('STOPPED', 'The run was ended for a rescale.'));
  }

  /** A recovery that is waiting to begin does so at once. */
  beginStop(): void {
    this.stopping = {};
    this.restarts.hurry();
  }

  /** A recovery that is under way ends the system with `error`, and so does any later one. */
  giveUpRecoveries(error: Error): void {
    this.stopping = { overdue: error };
    if (this.restarts.isRecovering) void this.close(error);
  }

  /** Ends the system for good. Whatever still waits rejects with `reason`. */
  close(reason: Error): Promise<void> {
    if (this.closing) return this.closing;
    this.endedBy = reason;
    this.watchdog.stop();
    this.restarts.hurry();
    this.run.abort(reason);
    this.runs.calls.rejectAll(reason);
    for (const waiting of [this.comingUp, this.ready, this.drained]) waiting?.reject(reason);
    return (this.closing = this.release(reason));
  }

  fail(error: Error): void {
    if (this.endedBy) return;
    const closed = this.close(error);
    if (this.stage === 'starting') return;
    // The folder is unlocked by the time that `done` rejects, so its listener may start again at once.
    void closed.finally(() => this.done.reject(error));
    this.emit('error', error);
  }

  private async release(reason: Error): Promise<void> {
    try {
      await this.coordinator.detach();
      await this.run.end(reason);
      await this.store.close();
      if (this.keepsFiles) this.scratch.keep(this.run.id);
      this.scratch.removeAll();
    } catch (error) {
      this.platform.warn(`Cleaning up failed: ${messageOf(error)}`);
    }
    await this.letGo();
  }

  private async bringUp(run: Run, point: RestorePoint | undefined): Promise<void> {
    const { graph, settings, coordinator } = this;
    const plans = point && planRestore(point, graph, run.threads, settings.allowDroppedState, this.runs.system);
    const kept = this.stage === 'starting' ? handOverKept(this.scratch, point, settings, run) : undefined;
    await run.load(plans?.map((plan, thread) => ({ ...plan, kept: kept?.threads[thread] })));
    if (settings.dir !== undefined) await run.unlessEnded(this.store.claim(run.id));
    await run.callAll('open');
    await run.callAll('recovered');
    coordinator.attach(run);
    // What a restore has changed counts only once a checkpoint holds it. Without a dir, none ever does.
    const hasChanged = (plans?.[0].rewrites || point?.forgetsWatermarks) && settings.dir !== undefined;
    // So far only a sink can have asked for one, and that wants its commit before any turn.
    const { isWanted } = coordinator;
    if (!hasChanged && !isWanted) return;
    const { committed } = await coordinator.take(
      hasChanged ? { publish: true, restoredFrom: point!.restoredFrom } : {},
    );
    if (isWanted) await committed;
  }

  private begin(run: Run): void {
    if (run.endedBy) return;
    // Only a checkpoint shows progress, and an idle system would take none.
    if (this.restarts.isRecovering) run.port.mesh.cutSignal.markChanged();
    run.begin(!this.isStopping || this.drainedAgain !== undefined);
    this.comingUp?.resolve();
    this.comingUp = undefined;
    this.stage = 'running';
    this.restarts.noteUp();
    const drained = run.drained();
    if (this.drainedAgain) this.drainedAgain = drained;
    const noteDrained = (wereReadOut: boolean): void => {
      if (wereReadOut) this.drainedAgain ??= drained;
      this.drained.resolve();
    };
    drained.then(noteDrained, () => {});
  }

  /** Until the successor exists, the host goes on writing to the old port, whose mail is kept for the replay. */
  private async replace(old: Run, threads: number, reason: Error): Promise<void> {
    this.comingUp ??= new Deferred();
    this.stage = 'restarting';
    old.abort(reason);
    const { folder } = this.store;
    let successor: Run | undefined;
    try {
      await this.coordinator.detach();
      await old.end(reason);
      if (!this.endedBy) await this.restarts.backOff();
      if (this.endedBy) throw this.endedBy;
      this.scratch.remove(old.id);
      const checkpoint = this.store.newest;
      const run = (successor = this.run = this.runs.create(threads, checkpoint, old));
      this.history.retire(old);
      await this.bringUp(run, checkpoint && { folder, checkpoint });
      this.begin(run);
    } catch (error) {
      if (successor)
        successor.fail(explainDamage(error as Error, folder), PERMANENT.includes((error as KeyloomError).code));
      else this.fail(error as Error);
      throw error;
    }
  }

  private onFailure(run: Run, cause: Error, isFatal: boolean): void {
    if (isFatal) run.port.step();
    if (isFatal || this.stage === 'starting' || this.settings.dir === undefined) return this.fail(cause);
    if (this.stopping?.overdue) return void this.close(this.stopping.overdue);
    const tooMany = this.restarts.noteFailure(cause);
    if (tooMany) return this.fail(tooMany);
    this.history.noteRestart(cause);
    const announce = (): void => this.emit('recovered', { cause, checkpointId: this.store.newest?.id });
    this.replace(run, run.threads, cause).then(announce, () => {});
  }

  private onStep(): void {
    this.coordinator.afterStep();
    if (!this.ready || !this.run.port.isOpen) return;
    this.ready.resolve();
    this.ready = undefined;
  }

  private onCheckpoint(info: CheckpointInfo, isProgress: boolean): void {
    this.lastCheckpoint = info;
    this.history.noteCheckpoint(info);
    this.runs.letters.trim();
    if (isProgress) this.restarts.noteProgress();
    this.emit('checkpoint', { ...info });
  }

  private onCheckpointFailed(error: Error, isFatal: boolean): void {
    this.history.noteFailure(error);
    this.emit('checkpointFailed', error);
    if (!isFatal) return;
    const message = `More checkpoints failed in a row than the ${this.settings.tolerableFailures} that are tolerable, so the system has stopped. ${error.message}`;
    this.fail(new KeyloomError('CHECKPOINT_FAILED', message, { cause: error }));
  }

  private warnOnce(message: string): void {
    if (this.warnings.size < 1000 && !this.warnings.has(message)) this.platform.warn(message);
    if (this.warnings.size < 1000) this.warnings.add(message);
  }
}
