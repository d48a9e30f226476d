/** One run: a set of threads and their mesh, from their launch to their end. A recovery or a rescale starts a new one. */
import { KeyloomError } from '../../../actors/checks/errors.js';
import type { Graph } from '../../../actors/graph.js';
import { SegmentLog, segmentName } from '../../checkpoint/log/segment-log.js';
import { reviveError } from '../../codec/stored/error-record.js';
import { placeOf } from '../../observe/health.js';
import type { Crew, Platform } from '../../platform/platform.js';
import type { CutReport, RestorePlan, ThreadCalls, ThreadSetup, ToHost } from '../../protocol/messages.js';
import { threadsHoldParts } from '../../routing/parts/held-parts.js';
import { ANY, HOST_EVEN, HOST_ODD, RECOVERY, SOURCES } from '../../transport/causes.js';
import { Signal } from '../../transport/frame.js';
import { Suspects } from '../../transport/suspects.js';
import { Deferred } from '../deferred.js';
import type { LetterLog } from '../letters/letter-log.js';
import type { HeldValues } from '../mail/held-values.js';
import type { Port } from '../mail/port.js';
import { finishedOrAtRest } from './rest.js';
import { SplitDiscovery } from './split-discovery.js';
import type { ThreadWatch } from './thread-watch.js';

export interface RunListener {
  onFailure(run: Run, error: Error, isFatal: boolean): void;
  onWarning(message: string): void;
  onWantsCheckpoint(): void;
}

export class Run {
  /** For the mail that the host holds at a cut. */
  readonly log: SegmentLog;
  /** Why it ended, once it has. */
  endedBy: Error | undefined = undefined;
  /** The epoch of its last cut that was committed. */
  safeEpoch = 0;
  onCut: (thread: number, report: CutReport) => void = () => {};
  private crew: Crew | undefined = undefined;
  private readonly results = new Map<number, Deferred<unknown>>();
  /** Everything that is waited for through `unlessEnded`. */
  private readonly waits = new Set<Deferred<never>>();
  private readonly hasRested = new Deferred();
  private lastCallId = 0;
  /** Whether a drain has ended the sources, wherever they stood. */
  private hasEndedSources = false;
  private readonly discovery = new AbortController();
  /** By source. An input has none. */
  private finders: (SplitDiscovery | undefined)[] = [];

  constructor(
    readonly id: string,
    readonly port: Port,
    readonly heldValues: HeldValues,
    readonly letters: LetterLog,
    /** By thread. */
    readonly watches: readonly ThreadWatch[],
    private readonly graph: Graph,
    private readonly setup: Omit<ThreadSetup, 'thread'>,
    private readonly platform: Platform,
    private readonly listener: RunListener,
  ) {
    const nameOf = (number: number): string => segmentName(id, port.mesh.host, number);
    this.log = new SegmentLog(platform.folder(setup.store.path), nameOf, { from: 0, to: 0 });
  }

  get threads(): number {
    return this.setup.layout.threads;
  }

  get jobId(): string {
    return this.setup.descent.jobId;
  }

  /** Whether all that may have ended the run before it has been done again, and has succeeded. */
  get hasRecovered(): boolean {
    const { credits, suspects } = this.port.mesh;
    return credits.isFinished(RECOVERY) && !suspects.includeCall;
  }

  /** Starts the threads, and has each restore its share. It changes nothing in the store. */
  async load(plans: readonly RestorePlan[] | undefined): Promise<void> {
    const setups = Array.from({ length: this.threads }, (_, thread) => ({ ...this.setup, thread }));
    const inherited = setups.map(({ thread }) => plans?.[thread].inheritance.splits ?? []);
    const { stored } = this.port.participant.codec;
    this.finders = this.graph.sources.all.map(
      ({ definition }, source) =>
        definition &&
        new SplitDiscovery(
          definition,
          inherited,
          stored,
          this.discovery.signal,
          () => this.callAll('positions', source),
          plans?.[0].checkpoint.takenAt,
        ),
    );
    this.crew = this.platform.launch(setups, {
      onMessage: (thread, message) => this.hear(thread, message),
      onDeath: (thread, error) => this.fail(thread === undefined ? error : this.placeDeath(thread, error), false),
    });
    await Promise.all(setups.map(({ thread }) => this.call(thread, 'load', plans?.[thread])));
    for (const finder of this.finders) if (finder?.needsOpening) await this.unlessEnded(finder.open());
  }

  /** Lets the threads run turns and, unless told not to, read the sources. */
  begin(readsSources: boolean): void {
    const { threads } = this;
    this.port.begin();
    this.tellAll('begin');
    for (const [source, finder] of this.finders.entries()) {
      if (!finder) continue;
      // Each thread returns one when its share of the source has ended.
      this.port.mesh.credits.take(SOURCES, threads);
      if (readsSources) this.discover(source, finder);
    }
  }

  /**
   * Resolves when the sources have ended and all that they caused has settled. Says whether there are any, and they
   * came to their end by themselves.
   */
  async drained(): Promise<boolean> {
    const { sources } = this.graph;
    await this.finished(SOURCES);
    if (sources.all.every(({ kind }) => kind === 'input')) return false;
    const wereReadOut = !this.hasEndedSources;
    if (sources.all.some(({ kind }) => kind === 'input')) await this.settled(SOURCES);
    else {
      this.port.signal(Signal.endInput, SOURCES);
      await this.finished(SOURCES);
    }
    return wereReadOut;
  }

  /**
   * Stops the sources and the clock, and resolves when no work is left but retries that a checkpoint can take over. With
   * `drains`, event time ends too.
   */
  async windDown(drains: boolean): Promise<void> {
    const { port } = this;
    this.discovery.abort();
    await this.callAll('quiesce');
    for (const signal of drains ? [Signal.probe, Signal.endSources, Signal.endInput] : [Signal.probe]) {
      if (signal === Signal.endSources) {
        this.hasEndedSources = true;
        port.inputs.end();
      }
      port.signal(signal, ANY);
      await (this.setup.store.isDurable ? this.settledOrAtRest(ANY) : this.settled(ANY));
    }
  }

  /** Resolves once no work of that cause is left, and the parts that it has added to are in their windows. */
  async settled(cause: number): Promise<void> {
    await this.finished(cause);
    if (this.collectParts(cause)) await this.finished(cause);
  }

  /** As `settled`, with true. It resolves with false if all that is left waits for a retry, or for an ask's timeout. */
  async settledOrAtRest(causes: number): Promise<boolean> {
    const isFinished = await this.finishedOrAtRest(causes);
    return this.collectParts(causes) ? this.finishedOrAtRest(causes) : isFinished;
  }

  /** Returns false if no thread can hold any. */
  collectParts(cause: number): boolean {
    if (!threadsHoldParts(this.graph)) return false;
    this.port.signal(Signal.collectParts, cause);
    return true;
  }

  finished(cause: number): Promise<void> {
    return this.unlessEnded(this.port.finished(cause));
  }

  private finishedOrAtRest(causes: number): Promise<boolean> {
    const { threads, port } = this;
    const bits = [ANY, HOST_EVEN, HOST_ODD].filter((bit) => causes & bit);
    return finishedOrAtRest(Promise.all(bits.map((bit) => this.finished(bit))), {
      threads,
      port,
      firstRest: this.hasRested.promise,
      rest: (thread, after) => this.call(thread, 'rest', after),
    });
  }

  callAll<C extends keyof ThreadCalls>(
    call: C,
    ...args: Parameters<ThreadCalls[C]>
  ): Promise<Awaited<ReturnType<ThreadCalls[C]>>[]> {
    return Promise.all(Array.from({ length: this.threads }, (_, thread) => this.call(thread, call, ...args)));
  }

  /** As `callAll`, but a failure ends the run. */
  tellAll<C extends keyof ThreadCalls>(call: C, ...args: Parameters<ThreadCalls[C]>): void {
    for (let thread = 0; thread < this.threads; thread++) this.tell(thread, call, ...args);
  }

  /** Resolves once the thread has reported, or the run has ended. A thread that is stuck is asked only once. */
  askForReport(thread: number): Promise<void> {
    if (this.endedBy || !this.crew) return Promise.resolve();
    return this.watches[thread].ask(() => this.tell(thread, 'report'));
  }

  /** Rejects as soon as the run ends. */
  unlessEnded<T>(promise: Promise<T>): Promise<T> {
    if (this.endedBy) return Promise.race([Promise.reject(this.endedBy), promise]);
    const ended = new Deferred<never>();
    this.waits.add(ended);
    return Promise.race([promise, ended.promise]).finally(() => this.waits.delete(ended));
  }

  fail(error: Error, isFatal: boolean): void {
    if (!this.endedBy) this.listener.onFailure(this, error, isFatal);
  }

  /** At once: nothing more is heard from its threads, and all that waits for them rejects with `reason`. */
  abort(reason: Error): void {
    if (this.endedBy) return;
    this.endedBy = reason;
    this.discovery.abort();
    this.port.close();
    for (const watch of this.watches) watch.giveUp();
    for (const waiting of [...this.results.values(), ...this.waits]) waiting.reject(reason);
  }

  /** Resolves once its threads are gone and its files are closed. */
  async end(reason: Error): Promise<void> {
    this.abort(reason);
    await this.crew?.end();
    await this.log.close();
    await this.letters.segments.close();
  }

  private tell<C extends keyof ThreadCalls>(thread: number, call: C, ...args: Parameters<ThreadCalls[C]>): void {
    if (!this.endedBy) this.crew!.tell(thread, { call, args, id: 0 });
  }

  private call<C extends keyof ThreadCalls>(
    thread: number,
    call: C,
    ...args: Parameters<ThreadCalls[C]>
  ): Promise<Awaited<ReturnType<ThreadCalls[C]>>> {
    if (this.endedBy) return Promise.reject(this.endedBy);
    const result = new Deferred<unknown>();
    this.results.set(++this.lastCallId, result);
    this.crew!.tell(thread, { call, args, id: this.lastCallId });
    return result.promise as Promise<Awaited<ReturnType<ThreadCalls[C]>>>;
  }

  /** The threads wait for the first splits by themselves, so only a failure after those needs proving wrong. */
  private discover(source: number, finder: SplitDiscovery): void {
    const { suspects } = this.port.mesh;
    const call = Suspects.callOf(source, 'discover');
    let deals = 0;
    finder
      .discover(source, (thread, splits, isFinal) => {
        if (thread === 0 && (++deals > 1 || isFinal)) suspects.noteSuccess(call);
        this.tell(thread, 'assign', { source, splits, isFinal });
      })
      .catch((error: KeyloomError) => {
        if (deals > 0) suspects.noteFailure(call);
        this.fail(error, error.code !== 'SOURCE_FAILED');
      });
  }

  private placeDeath(thread: number, error: KeyloomError): KeyloomError {
    const { whereabouts } = this.watches[thread];
    if (whereabouts.doing === 'other') return error;
    return new KeyloomError(error.code, `${error.message} It was ${placeOf(whereabouts)}.`, { cause: error.cause });
  }

  private hear(thread: number, message: ToHost): void {
    if (this.endedBy) return;
    if (message.kind === 'cut') this.onCut(thread, message.report);
    else if (message.kind === 'report') this.watches[thread].hear(message.report, message.isAnswer);
    else if (message.kind === 'warning') this.listener.onWarning(message.message);
    else if (message.kind === 'wantsCheckpoint') this.listener.onWantsCheckpoint();
    else if (message.kind === 'rests') this.hasRested.resolve();
    else if (message.kind === 'failed') this.fail(reviveError(message.error), message.isFatal);
    else {
      const result = this.results.get(message.id)!;
      this.results.delete(message.id);
      if (message.error) result.reject(reviveError(message.error));
      else result.resolve(message.value);
    }
  }
}
