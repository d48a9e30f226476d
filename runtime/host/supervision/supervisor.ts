/** The life of a system: it starts a run, replaces it after a failure or for a rescale, and ends it. */
import { KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import type { Graph } from '../../../actors/graph.js';
import { Store } from '../../checkpoint/store.js';
import type { Status } from '../../observe/status.js';
import type { Platform, Scratch } from '../../platform/platform.js';
import { type CheckpointInfo, Coordinator } from '../checkpoints/coordinator.js';
import { explainDamage, findRestorePoint, planRestore, type RestorePoint } from '../checkpoints/restore-point.js';
import { Deferred } from '../deferred.js';
import type { Subscriptions } from '../mail/subscriptions.js';
import type { Run } from '../runs/run.js';
import { RunFactory } from '../runs/run-factory.js';
import { checkThreads, type Settings } from '../settings.js';
import { History } from '../status/history.js';
import type { Watched } from '../status/watched.js';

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
  /** The run that the host sends to. Its threads may not be up yet. */
  run: Run;
  /** Set once the system has stopped or failed. */
  endedBy: Error | undefined = undefined;
  isStopping = false;
  lastCheckpoint: CheckpointInfo | undefined = undefined;
  readonly history: History;
  readonly drained = new Deferred();
  readonly done = new Deferred();
  /** Someone waits for `send` to accept more. */
  ready: Deferred | undefined = undefined;
  /** Resolves once the current run is up. Undefined while it is. */
  private comingUp: Deferred | undefined = new Deferred();
  private isStarted = false;
  private isReplacing = false;
  private restarts = 0;
  private readonly firstPoint: RestorePoint | undefined;
  private readonly scratch: Scratch;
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
    this.history = new History(graph, platform.clock);
    this.scratch = platform.scratch(settings.dir);
    this.store = new Store(
      home ?? platform.folder(this.scratch.pathOf('checkpoints')),
      commits,
      home ? settings.retain : 1,
    );
    const place = { path: this.store.folder.path, keyGroups: commits.keyGroups, scratch: this.scratch };
    this.runs = new RunFactory(graph, settings, platform, subscriptions, place, {
      onFailure: (run, error, isFatal) => this.onFailure(run, error, isFatal),
      onWarning: (message) => this.warnOnce(message),
      onWantsCheckpoint: () => void this.coordinator.want({}),
      onStep: () => this.onStep(),
    });
    const { replay, calls, system } = this.runs;
    this.coordinator = new Coordinator(
      graph,
      this.store,
      replay,
      calls,
      system,
      settings,
      platform,
      {
        onCheckpoint: (info, isCaughtUp) => this.onCheckpoint(info, isCaughtUp),
        onCheckpointFailed: (error, isFatal) => this.onCheckpointFailed(error, isFatal),
      },
      point?.checkpoint.id ?? 0,
    );
    this.run = this.runs.create(threads, point?.checkpoint, undefined, point?.restoredFrom !== undefined);
  }

  get phase(): Status['phase'] {
    if (this.endedBy) return 'ended';
    if (this.isStopping) return 'stopping';
    if (!this.isStarted) return 'starting';
    return this.isReplacing ? 'restarting' : 'running';
  }

  async start(): Promise<void> {
    const { run, firstPoint } = this;
    try {
      await this.bringUp(run, firstPoint);
    } catch (error) {
      await this.close(error as Error);
      throw firstPoint ? explainDamage(error as Error, firstPoint.folder) : error;
    }
    this.isStarted = true;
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
    await run.callAll('close').catch((error: Error) => this.platform.warn(error.message));
    if (run.endedBy) throw run.endedBy;
    await this.replace(run, threads, new KeyloomError('STOPPED', 'The run was ended for a rescale.'));
  }

  /** Ends the system for good. Whatever still waits rejects with `reason`. */
  close(reason: Error): Promise<void> {
    if (this.closing) return this.closing;
    this.endedBy = reason;
    this.run.abort(reason);
    this.runs.calls.rejectAll(reason);
    for (const waiting of [this.comingUp, this.ready, this.drained]) waiting?.reject(reason);
    return (this.closing = this.release(reason));
  }

  fail(error: Error): void {
    if (this.endedBy) return;
    const closed = this.close(error);
    if (!this.isStarted) return;
    // The folder is unlocked by the time that `done` rejects, so its listener may start again at once.
    void closed.finally(() => this.done.reject(error));
    this.emit('error', error);
  }

  private async release(reason: Error): Promise<void> {
    try {
      await this.coordinator.detach();
      await this.run.end(reason);
      await this.store.close();
      this.scratch.removeAll();
    } catch (error) {
      this.platform.warn(`Cleaning up failed: ${messageOf(error)}`);
    }
    await this.letGo();
  }

  private async bringUp(run: Run, point: RestorePoint | undefined): Promise<void> {
    const { graph, settings, coordinator } = this;
    const plans = point && planRestore(point, graph, run.threads, settings.allowDroppedState, this.runs.system);
    await run.load(plans);
    if (settings.dir !== undefined) await run.unlessEnded(this.store.claim(run.id));
    await run.callAll('open');
    await run.callAll('recovered');
    coordinator.attach(run);
    // State that was written anew counts only once a checkpoint holds it. Without a dir, none ever does.
    const rewrites = plans?.[0].rewrites === true && settings.dir !== undefined;
    // So far only a sink can have asked for one, and that wants its commit before any turn.
    const { isWanted } = coordinator;
    if (!rewrites && !isWanted) return;
    const { committed } = await coordinator.take(rewrites ? { publish: true, restoredFrom: point!.restoredFrom } : {});
    if (isWanted) await committed;
  }

  private begin(run: Run): void {
    if (run.endedBy) return;
    run.begin(!this.isStopping);
    this.comingUp?.resolve();
    this.comingUp = undefined;
    this.isReplacing = false;
    run.drained().then(this.drained.resolve, () => {});
  }

  /** Until the successor exists, the host goes on writing to the old port, whose mail is kept for the replay. */
  private async replace(old: Run, threads: number, reason: Error): Promise<void> {
    this.comingUp ??= new Deferred();
    this.isReplacing = true;
    old.abort(reason);
    const { folder } = this.store;
    let successor: Run | undefined;
    try {
      await this.coordinator.detach();
      await old.end(reason);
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
    const { dir, maxRestarts } = this.settings;
    if (isFatal) run.port.step();
    if (isFatal || !this.isStarted || dir === undefined) return this.fail(cause);
    if (++this.restarts > maxRestarts) {
      const message = `The threads failed again after ${maxRestarts} restarts without progress, so the system has stopped: ${cause.message}`;
      return this.fail(new KeyloomError('TOO_MANY_RESTARTS', message, { cause }));
    }
    this.history.noteRestart(cause);
    const announce = (): void => this.emit('recovered', { cause, checkpointId: this.store.newest?.id });
    this.replace(run, run.threads, cause).then(announce, () => {});
  }

  private onStep(): void {
    this.coordinator.review();
    if (!this.ready || !this.run.port.isOpen) return;
    this.ready.resolve();
    this.ready = undefined;
  }

  /** A checkpoint is progress only if it is past the restored mail, which may hold the message that kills the thread. */
  private onCheckpoint(info: CheckpointInfo, isCaughtUp: boolean): void {
    this.lastCheckpoint = info;
    this.history.noteCheckpoint(info);
    if (isCaughtUp) this.restarts = 0;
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
