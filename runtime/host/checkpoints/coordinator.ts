/** Decides when checkpoints are taken, one at a time, and commits them. */
import { isKeyloomError, KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import type { Graph } from '../../../actors/graph.js';
import { catalogOf } from '../../checkpoint/log/catalog.js';
import type { Commits } from '../../checkpoint/log/commit-log.js';
import { type CatalogActor, type Checkpoint, FORMAT_VERSION } from '../../checkpoint/log/format.js';
import type { Store } from '../../checkpoint/store.js';
import type { Platform } from '../../platform/platform.js';
import { Deferred } from '../deferred.js';
import type { Calls } from '../mail/calls.js';
import type { ReplayLog } from '../mail/replay-log.js';
import type { Run } from '../runs/run.js';
import type { Settings } from '../settings.js';
import { CheckpointTimeout } from './checkpoint-timeout.js';
import { Cut } from './cut.js';

/** A thread that is held cannot say that it has changed something. After this long, it is taken to have. */
const HELD_MS = 1000;

export interface CheckpointInfo {
  id: number;
  /** What it wrote, which is what had changed. For a savepoint, the size of the copy. */
  bytes: number;
  durationMs: number;
  /** The mail that it recorded, because that was on its way at the cut. */
  inFlightMessages: number;
}

export interface Wish {
  /** Whether sinks publish, and the checkpoint is retained. */
  readonly publish?: boolean;
  /** Whether to store state although there is no `dir`. */
  readonly stores?: boolean;
  readonly halts?: boolean;
  readonly followsAsk?: boolean;
  /** Whether the host's logs start anew. */
  readonly isFresh?: boolean;
  /** Whether it is the only one to be retained. */
  readonly dropsOlder?: boolean;
  readonly restoredFrom?: Commits['restoredFrom'];
}

export interface Taken {
  readonly info: CheckpointInfo;
  readonly checkpoint: Checkpoint;
  /** Settles once the sinks have committed. Only a checkpoint that someone asked for has it. */
  readonly committed: Promise<unknown>;
  /** Why files that no checkpoint needs are still there, if they are. */
  readonly cleanUpError: unknown;
}

export interface CoordinatorListener {
  onCheckpoint(info: CheckpointInfo, isProgress: boolean): void;
  /** With `isFatal`, too many have failed in a row. */
  onCheckpointFailed(error: Error, isFatal: boolean): void;
}

interface Next {
  wish: Wish;
  /** Undefined while no one waits for it. */
  taken: Deferred<Taken> | undefined;
}

export class Coordinator {
  /** How many have failed since the last that did not. */
  failures = 0;
  /** The run to take checkpoints of. It is replaced once the last has ended. */
  private run: Run | undefined = undefined;
  private next: Next | undefined = undefined;
  /** Settles when the checkpoint being taken is over. */
  private current: Promise<void> | undefined = undefined;
  private currentCut: Cut | undefined = undefined;
  private lastId: number;
  /** Whether something has happened that no publishing checkpoint covers. */
  private isUnpublished = false;
  private isHalted = false;
  /** Of the threads' calls for a checkpoint. One that is `cut` is open again if that checkpoint fails. */
  private demands: 'met' | 'open' | 'cut' = 'met';
  private cancelTick: (() => void) | undefined = undefined;
  private readonly isDurable: boolean;
  private readonly catalog: readonly CatalogActor[];

  constructor(
    private readonly graph: Graph,
    private readonly store: Store,
    private readonly replay: ReplayLog,
    private readonly calls: Calls,
    private readonly system: string,
    private readonly settings: Settings,
    private readonly platform: Platform,
    private readonly listener: CoordinatorListener,
    restoredId: number,
  ) {
    this.catalog = catalogOf(graph);
    this.isDurable = settings.dir !== undefined;
    this.lastId = Math.max(restoredId, store.newest?.id ?? 0);
  }

  /** How long no one has done work for the checkpoint that is being taken. */
  get stalledMs(): number {
    return (this.run && this.currentCut?.stalledMs) ?? 0;
  }

  attach(run: Run): void {
    this.run = run;
    this.isHalted = false;
    this.scheduleTick(this.platform.clock.steady.now() + this.settings.intervalMs);
  }

  /** Resolves when no checkpoint of the last run is being taken any more. */
  async detach(): Promise<void> {
    this.run = undefined;
    this.cancelTick?.();
    this.next?.taken?.reject(new KeyloomError('STOPPED', 'The run has ended.'));
    this.next = undefined;
    this.demands = 'met';
    await this.current;
  }

  /** Joins the next checkpoint that the host has not cut yet. It rejects if that fails, or if the run ends. */
  take(wish: Wish): Promise<Taken> {
    return (this.want(wish).taken ??= new Deferred()).promise;
  }

  /** For a split or a sink that cannot go on without a checkpoint. It asks only once, so one is owed until one succeeds. */
  demand(): void {
    this.demands = 'open';
    this.want({});
  }

  /** Lets a run go on that has halted at a checkpoint. */
  callOffHalt(run: Run): void {
    if (run.endedBy) return;
    this.isHalted = false;
    this.resume(run);
    if (this.next || this.isCheckpointOwed) this.want({});
  }

  private want(wish: Wish): Next {
    const next = (this.next ??= { wish: {}, taken: undefined });
    next.wish = { ...next.wish, ...wish };
    // In a microtask, so that calls made together share it.
    this.current ??= Promise.resolve().then(() => this.work());
    return next;
  }

  /** Whether a checkpoint has been asked for that has not begun. */
  get isWanted(): boolean {
    return this.next !== undefined;
  }

  /**
   * The checkpoint of a lone ask starts with it, which spares its reply two wake-ups. That waits for the host's step,
   * because only then has the caller let go of the thread, and made all the calls that could share the checkpoint.
   */
  afterStep(): void {
    this.review(this.calls.takeLoneAsk() && !this.currentCut);
  }

  /** Starts a checkpoint if one is owed. */
  review(followsAsk = false): void {
    if (this.run && !this.next && !this.isHalted && (followsAsk || this.isCheckpointOwed)) this.want({ followsAsk });
  }

  /** Whether a thread or replies wait, or the host keeps too much mail for a recovery, beyond what the current checkpoint covers. */
  private get isCheckpointOwed(): boolean {
    if (this.demands === 'open') return true;
    if (!this.isDurable) return false;
    if (this.run?.heldValues.waitAfter(this.currentCut?.epoch)) return true;
    const keptBytes = this.currentCut === undefined ? this.replay.bytes : this.replay.recentBytes;
    return keptBytes > this.platform.tuning.replayBytes || this.calls.holdsReplies(this.currentCut?.epoch);
  }

  private async work(): Promise<void> {
    while (this.next && this.run && !this.isHalted) {
      const { run, next } = this;
      this.next = undefined;
      try {
        const taken = await this.checkpoint(run, next);
        next.taken?.resolve(taken);
      } catch (error) {
        next.taken?.reject(error);
        if (!run.endedBy) await this.recoverFromFailure(run, next.wish);
      }
      this.currentCut = undefined;
      this.review();
    }
    this.current = undefined;
  }

  private async checkpoint(run: Run, { wish, taken }: Next): Promise<Taken> {
    const { clock } = this.platform;
    const startedAt = clock.stopwatch();
    const cut = this.cut(run, wish);
    const { id, stores, publish, halts } = cut.request;
    const timeout = new CheckpointTimeout(cut, this.settings.timeoutMs, clock.steady, (error) => {
      this.countFailure(error);
      taken?.reject(error);
    });
    try {
      const { bytes, inFlightMessages, firstSegments, isProgress, ...parts } = await cut.complete(
        wish.isFresh ?? false,
      );
      if (timeout.error ?? run.endedBy) throw timeout.error ?? run.endedBy;
      const { system, catalog } = this;
      const { formerNames } = run.port.participant.traits;
      const checkpoint = {
        format: FORMAT_VERSION,
        id,
        takenAt: clock.now(),
        system,
        job: run.jobId,
        isForReplies: !publish,
        catalog,
        ...(formerNames.size > 0 && { formerNames: [...formerNames] }),
        ...parts,
      };
      if (stores) await this.store.commit(checkpoint, wish.restoredFrom, wish.dropsOlder);
      // Whoever asked for the halt has been told of the timeout, and has given up.
      if (halts && timeout.error) this.resume(run);
      else this.isHalted = halts;
      const committed = this.release(run, cut, taken !== undefined);
      const cleanUpError = stores ? this.cleanUp(run, firstSegments) : undefined;
      const info = { id, bytes, durationMs: clock.stopwatch() - startedAt, inFlightMessages };
      if (this.isDurable) this.listener.onCheckpoint(info, isProgress);
      return { info, checkpoint, committed, cleanUpError };
    } catch (cause) {
      throw run.endedBy || cause === timeout.error ? cause : this.countFailure(this.explain(id, cause));
    } finally {
      timeout.cancel();
      run.letters.endCut();
    }
  }

  private cut(run: Run, { publish = false, halts = false, stores = false, followsAsk = false }: Wish): Cut {
    const request = { id: ++this.lastId, publish, halts, followsAsk, stores: stores || this.isDurable };
    this.isUnpublished = (run.port.mesh.cutSignal.takeChanged() || this.isUnpublished) && !publish;
    const cut = new Cut(run, request, this.graph, this.platform);
    this.currentCut = cut;
    if (this.demands === 'open') this.demands = 'cut';
    this.replay.cut();
    this.replay.isOn ||= halts;
    return cut;
  }

  /** Lets go of all that waited for a cut to be committed. With `awaitsSinks`, the result waits for their commits. */
  private release(run: Run, { epoch, request }: Cut, awaitsSinks: boolean): Promise<unknown> {
    this.failures = 0;
    if (this.demands === 'cut') this.demands = 'met';
    run.safeEpoch = epoch;
    this.replay.commit();
    this.calls.release(epoch);
    run.heldValues.release(epoch);
    run.port.wake();
    if (!awaitsSinks) return Promise.resolve(run.tellAll('complete', request.id, this.isDurable));
    const committed = run.callAll('complete', request.id, this.isDurable);
    committed.catch((error: Error) => run.fail(error, false));
    return committed;
  }

  private explain(id: number, cause: unknown): KeyloomError {
    const isFull = (cause as NodeJS.ErrnoException).code === 'ENOSPC';
    const remedy = isFull ? `. The disk is full: make room for ${this.store.folder.path}` : '';
    // Checkpoints share their files, so harm to one may be harm to all.
    const isHarmed = isKeyloomError(cause) && (cause.code === 'CHECKPOINT_DAMAGED' || cause.code === 'DIR_LOST');
    const message = `Checkpoint ${id} failed${isHarmed ? '' : ', and the previous one stands'}: ${messageOf(cause)}${remedy}`;
    return new KeyloomError(isKeyloomError(cause) ? cause.code : 'CHECKPOINT_FAILED', message, { cause });
  }

  private countFailure(error: Error): Error {
    this.listener.onCheckpointFailed(error, ++this.failures > this.settings.tolerableFailures);
    return error;
  }

  private async recoverFromFailure(run: Run, { halts }: Wish): Promise<void> {
    this.isUnpublished = true;
    if (this.demands === 'cut') this.demands = 'open';
    if (halts) this.resume(run);
    this.currentCut = undefined;
    // Trying again at once would use up the tolerable failures within milliseconds.
    const pauseMs = Math.min(this.settings.intervalMs, 1000);
    if (this.isCheckpointOwed) await run.unlessEnded(this.platform.pause(pauseMs)).catch(() => {});
  }

  private resume(run: Run): void {
    run.tellAll('resume', run.port.mesh.cutSignal.epoch);
    if (!this.isDurable) this.replay.switchOff();
  }

  private cleanUp(run: Run, firstSegments: readonly number[]): unknown {
    try {
      return this.store.cleanUp(run.id, firstSegments);
    } catch (error) {
      this.platform.warn(`Old checkpoint files could not be removed: ${messageOf(error)}`);
      return error;
    }
  }

  /** An idle system takes no checkpoints, so its folder does not grow. */
  private scheduleTick(at: number): void {
    const clock = this.platform.clock.steady;
    const { run, settings } = this;
    this.cancelTick?.();
    this.cancelTick = clock.at(at, () => {
      const nextAt = clock.now() + settings.intervalMs;
      const isHeld = run!.watches.some(({ heldMs }) => heldMs >= HELD_MS);
      this.isUnpublished = run!.port.mesh.cutSignal.takeChanged() || isHeld || this.isUnpublished;
      if (!this.isUnpublished || !this.hasUseForCheckpoints) return this.scheduleTick(nextAt);
      const again = (): void => {
        if (this.run === run) this.scheduleTick(Math.max(nextAt, clock.now() + settings.minPauseMs));
      };
      this.take({ publish: true }).then(again, again);
    });
  }

  /** Without a `dir`, a checkpoint only commits sinks and calls hooks. */
  private get hasUseForCheckpoints(): boolean {
    const { sinks, actors } = this.graph;
    const hasHooks = actors.all.some(({ definition }) => definition.onCheckpoint ?? definition.onCheckpointComplete);
    return this.isDurable || sinks.all.length > 0 || hasHooks;
  }
}
