/** All that one thread does. `step` does about a millisecond of it and never blocks; a driver decides when to call it. */
import { isKeyloomError, KeyloomError } from '../../actors/checks/errors.js';
import type { Graph } from '../../actors/graph.js';
import type { Bytes } from '../codec/bytes.js';
import { recordError } from '../codec/stored/error-record.js';
import { StoredCodec } from '../codec/stored/stored-codec.js';
import { WireCodec } from '../codec/wire/wire-codec.js';
import type { Rest, RestorePlan, SplitAssignment, ThreadCalls, ThreadSetup, ToThread } from '../protocol/messages.js';
import { Scoreboard } from '../protocol/scoreboard.js';
import { Backpressure } from '../routing/backpressure.js';
import { Participant } from '../routing/participant.js';
import type { KeptFiles } from '../state/backend.js';
import { Alarm } from '../time/clock.js';
import { ALL_CAUSES } from '../transport/causes.js';
import { Mesh } from '../transport/mesh.js';
import { COMPLETION } from '../transport/suspects.js';
import { detectFlood } from './mail/flood.js';
import { MailReader } from './mail/mail-reader.js';
import { restoreMail } from './mail/restored-mail.js';
import { Reporter } from './reports/reporter.js';
import { RestWatch } from './reports/rest-watch.js';
import { Purge } from './saving/purge.js';
import { openBackend } from './saving/thread-backend.js';
import { ThreadCheckpoint } from './saving/thread-checkpoint.js';
import { ThreadStorage } from './saving/thread-storage.js';
import { Stages } from './stages/stages.js';
import type { ThreadDriver, ThreadServices } from './thread-services.js';

const STEP_MS = 1;

/** A thread takes part in checkpoints from `open` on, and runs turns only while `running`. */
type Phase = 'loading' | 'open' | 'running' | 'halted' | 'closed';

export class Worker implements ThreadCalls {
  readonly participant: Participant;
  private readonly services: ThreadServices;
  private readonly stages: Stages;
  private readonly reader: MailReader;
  /** For processing-time timers and TTL, and for timeouts and idleness. */
  private readonly wallAlarm: Alarm;
  private readonly freeAlarm: Alarm;
  private readonly reporter: Reporter;
  private readonly purge: Purge;
  private readonly restWatch: RestWatch;
  /** Both are made by `load`. */
  private storage!: ThreadStorage;
  private checkpoint!: ThreadCheckpoint;
  private phase: Phase = 'loading';
  private isChanged = false;
  /** Whether its last step left it unable to read sources or to run turns. */
  private isHeldBack = true;
  private isRestoredCommitted = false;
  /** Continues `runToEnd`. */
  private onStep: (() => void) | undefined = undefined;

  constructor(
    private readonly setup: ThreadSetup,
    graph: Graph,
    private readonly driver: ThreadDriver,
  ) {
    if (graph.outline !== setup.outline) throw differentApp();
    const mesh = new Mesh(setup.layout, setup.memory);
    const codec = new WireCodec(new StoredCodec(graph.classes), setup.shapes);
    const backpressure = new Backpressure(graph, mesh);
    const onSpill = (bytes: number, batch: Bytes, to: number): void =>
      this.countSpill(backpressure.placeOf(batch, to), bytes);
    const participant = (this.participant = new Participant(
      setup.thread,
      graph,
      mesh,
      codec,
      driver.clock,
      setup.traits,
      {
        onSpill,
      },
    ));
    // The first watermarks must be in place before anything counts as settled.
    participant.causedBy(ALL_CAUSES);
    const markChanged = (): void => void (this.isChanged = true);
    const scoreboard = new Scoreboard(graph, driver.clock.steady, setup.scoreboards[setup.thread]);
    this.services = { setup, participant, driver, scoreboard, backpressure, markChanged, fail: this.fail.bind(this) };
    this.stages = new Stages(this.services);
    this.reporter = new Reporter(this.services, this.stages);
    this.purge = new Purge(this.services, this.stages);
    this.restWatch = new RestWatch(this.stages, driver);
    this.reader = new MailReader(participant, this.stages, this.reporter.sampler);
    this.wallAlarm = new Alarm(driver.clock, driver.wake);
    this.freeAlarm = new Alarm(participant.freeTime, driver.wake);
  }

  /** Returns whether there may be more to do at once. */
  step(): boolean {
    this.onStep?.();
    if (this.phase === 'loading' || this.phase === 'closed') return false;
    const { clock } = this.driver;
    const start = clock.stopwatch();
    let now = start;
    let hasWorked = false;
    this.reporter.beginStep();
    this.participant.beginStep(this.isHeldBack, this.stages.watchFeeders);
    this.stages.beginStep();
    try {
      while (now - start < STEP_MS && (hasWorked = this.round())) {
        this.restWatch.work++;
        now = clock.stopwatch();
      }
      this.publishChanged();
      // Before the flush returns credits, so that whoever has waited for the work finds it counted.
      this.reporter.publish(now - start);
      this.participant.flush();
    } catch (error) {
      // An ask whose turn has just failed the system still gets its own error.
      if (isKeyloomError(error) && error.code === 'ACTOR_FAILED') this.participant.mailer.seal();
      this.fail(error, true);
      return false;
    } finally {
      this.reporter.endStep();
    }
    this.endStep(hasWorked);
    return hasWorked;
  }

  /** Runs a call of the host, and answers it. */
  async handle({ call, args, id }: ToThread): Promise<void> {
    try {
      const value: unknown = await (this[call] as (...args: readonly unknown[]) => unknown)(...args);
      if (id !== 0) this.driver.tellHost({ kind: 'result', id, value });
    } catch (error) {
      if (id !== 0) this.driver.tellHost({ kind: 'result', id, error: recordError(error) });
      else this.fail(error, false);
    }
    this.driver.wake();
  }

  async load(plan: RestorePlan | undefined): Promise<void> {
    const { services, stages, driver } = this;
    const states = [...stages.actors, stages.remembered].map(({ state }) => state);
    const backend = this.setup.lmdb && (await openBackend(services, this.setup.lmdb, states, plan?.kept));
    // The thread may have been ended while LMDB was loading.
    if (this.phase === 'closed') return backend?.close();
    this.storage = new ThreadStorage(services, states, backend, plan);
    this.checkpoint = new ThreadCheckpoint(services, stages, this.reader, this.storage.journal);
    if (!plan) return;
    this.isRestoredCommitted = plan.isCommitted;
    stages.restore(plan.inheritance);
    const { mail, turns } = restoreMail(driver.folder(plan.folder), plan, this.participant);
    this.reader.restore(mail, plan.inheritance);
    await this.runToEnd(this.storage.load());
    await this.runToEnd(stages.resumeTurns(turns));
  }

  async open(): Promise<void> {
    await this.runToEnd(this.storage.rewrite());
    for (const { hooks } of this.stages.actors) await hooks.open();
    await Promise.all(this.stages.sinks.map((sink) => sink.start(this.isRestoredCommitted)));
  }

  async recovered(): Promise<void> {
    await Promise.all(this.stages.sinks.map((sink) => sink.recovered()));
    if (this.phase === 'loading') this.phase = 'open';
  }

  begin(): void {
    if (this.phase === 'open') this.phase = 'running';
  }

  assign(assignment: SplitAssignment): void {
    this.stages.sourcesByIndex[assignment.source]!.assign(assignment);
  }

  positions(source: number): [split: string, position: Uint8Array][] {
    return this.stages.sourcesByIndex[source]!.positions();
  }

  complete(id: number, isDurable: boolean): Promise<void> {
    const { actors, sinks, sources } = this.stages;
    return this.participant.mesh.suspects.watch(COMPLETION, async () => {
      for (const { desk } of this.stages.asyncTurns) desk.complete(id);
      for (const { hooks } of actors) hooks.notify('onCheckpointComplete', id);
      const told = Promise.all(isDurable ? sources.map((source) => source.complete(id)) : []);
      this.driver.wake();
      await Promise.all(sinks.map((sink) => sink.commitUpTo(id)));
      // Only before the end is it worth waiting for a source to take note.
      if (this.phase === 'halted') await told;
    });
  }

  resume(epoch: number): void {
    if (this.phase === 'halted' && epoch === this.checkpoint.epoch) this.phase = 'running';
  }

  report(): void {
    this.reporter.report(true);
  }

  removeExpired(): Promise<void> {
    return this.purge.removeExpired();
  }

  rewriteLog(): Promise<void> {
    return this.purge.rewrite(this.storage.journal);
  }

  rest(after: number | undefined): Promise<Rest> {
    return this.restWatch.next(after);
  }

  quiesce(): void {
    for (const actor of this.stages.actors) actor.stopClock();
    for (const source of this.stages.sources) source.stop();
    this.participant.flush();
  }

  /** Every part is closed, even if one fails. */
  async close(willKeep = false): Promise<void> {
    this.abandon();
    const { actors, sinks } = this.stages;
    const results = await Promise.allSettled([
      ...actors.map(({ hooks }) => hooks.close()),
      ...sinks.map((sink) => sink.close()),
    ]);
    this.reporter.report(false);
    await this.storage?.close(willKeep);
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }

  async keep(checkpointId: number): Promise<KeptFiles | undefined> {
    return this.checkpoint.storedId === checkpointId ? await this.storage.keep() : undefined;
  }

  /** Stops all work at once, and tells no one. */
  abandon(): void {
    this.phase = 'closed';
    this.wallAlarm.clear();
    this.freeAlarm.clear();
    for (const source of this.stages.sources) source.abandon();
  }

  /** For a driver whose threads do not take their files with them when they end. */
  async dispose(): Promise<void> {
    this.abandon();
    await this.storage?.backend?.close();
  }

  private endStep(hasWorked: boolean): void {
    const { stages } = this;
    const runsTurns = this.phase === 'running' && !this.storage.isBlocked && !this.checkpoint.pausesTurns;
    this.isHeldBack =
      !runsTurns ||
      this.reader.isRestoring ||
      this.services.backpressure.isClosed ||
      stages.sources.some((source) => source.isStarting);
    stages.endStep();
    if (this.participant.mayAnswer) this.driver.wake();
    if (hasWorked || !runsTurns) return;
    this.restWatch.noteIdle();
    this.wallAlarm.ringBy(stages.nextDueAt);
    this.freeAlarm.ringBy(stages.nextCheckAt);
  }

  private round(): boolean {
    const { participant, reader, stages, storage, checkpoint } = this;
    const { backpressure } = this.services;
    let hasWorked = participant.mailer.pump();
    if (storage.isBlocked) return storage.step() || hasWorked;
    // In this order: see `Inbox.look`.
    let hasMail = this.phase === 'running' && reader.look();
    const { epoch } = participant.mesh.cutSignal;
    if (epoch !== checkpoint.epoch) {
      hasMail =
        this.phase === 'running' && participant.mesh.cutSignal.request.followsAsk && reader.lookBeforeCut(epoch);
      if (!hasMail) return this.cut(epoch);
    }

    hasWorked = checkpoint.step() || hasWorked;
    if (this.phase !== 'running' || checkpoint.pausesTurns) return hasWorked;
    backpressure.review();
    if (backpressure.isClosed) this.checkCap();
    const { isRestoring } = reader;
    if (hasMail && (isRestoring || !stages.holdUpMail)) reader.step();
    hasWorked = stages.step(isRestoring, hasMail) || hasMail || hasWorked;
    hasWorked = this.purge.step() || hasWorked;
    if (!checkpoint.holdsFaults && stages.hasFaults) hasWorked = stages.reportFaults().length > 0;
    return storage.step() || hasWorked;
  }

  private cut(epoch: number): true {
    const { request } = this.participant.mesh.cutSignal;
    try {
      this.checkpoint.cut(epoch, request);
      if (request.halts) this.phase = 'halted';
      // This cut has overtaken the call to resume after the last, which failed.
      else this.resume(epoch);
    } catch (error) {
      this.fail(error, !isKeyloomError(error) || error.code !== 'ACTOR_FAILED');
      throw error;
    }
    return true;
  }

  private publishChanged(): void {
    if (this.isChanged) this.participant.mesh.cutSignal.markChanged();
    this.isChanged = false;
  }

  /** Runs work that comes before any turn, and lets the disk keep up with it. */
  private async runToEnd(work: Iterable<void>): Promise<void> {
    const { storage } = this;
    for (const _ of work) {
      for (;;) {
        if (this.phase === 'closed') return;
        if (storage.backend?.step()) continue;
        if (!storage.isBlocked && !storage.journal.isBehind) break;
        await new Promise<void>((resolve) => (this.onStep = resolve));
      }
    }
    this.onStep = undefined;
  }

  private countSpill(place: number, bytes: number): void {
    this.participant.mesh.congestion.add(place, bytes);
    if (bytes > 0) this.checkCap();
  }

  private checkCap(): void {
    const error = detectFlood(this.participant, this.stages);
    if (!error) return;
    // A flow would take the throw for that of a record, so the worker ends first.
    this.fail(error, true);
    throw error;
  }

  private fail(error: unknown, isFatal: boolean): void {
    if (this.phase === 'closed') return;
    this.abandon();
    this.reporter.report(false);
    this.driver.tellHost({ kind: 'failed', error: recordError(error), isFatal });
  }
}

function differentApp(): KeyloomError {
  return new KeyloomError(
    'APP_MISMATCH',
    "The default export of the app's module differs on a thread from the app that was passed to start. " +
      'Export that very app, and let it depend on nothing but args.',
  );
}
