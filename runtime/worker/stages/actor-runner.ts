/** One actor on one thread: it takes the actor's mail and watermarks, and sees that turns and timers run. */
import type { ActorSpec } from '../../../actors/actor.js';
import { groupsOfThread } from '../../codec/key.js';
import { ActorCell } from '../../protocol/scoreboard.js';
import type { Outputs } from '../../routing/outputs.js';
import type { Participant } from '../../routing/participant.js';
import { ThreadState } from '../../state/handles/thread-state.js';
import { KeyedState } from '../../state/keyed-state.js';
import { keyedStatesOf } from '../../state/rows/column.js';
import { ExpiryCleanup } from '../../state/sweeps/expiry-cleanup.js';
import { EVENT, PROCESSING } from '../../time/timer-table.js';
import type { Causes } from '../../transport/causes.js';
import type { Frame } from '../../transport/frame.js';
import { ActorHooks } from '../actor/actor-hooks.js';
import { ActorTime } from '../actor/actor-time.js';
import { ActorTimers } from '../actor/actor-timers.js';
import { Failures } from '../actor/failures.js';
import { Outlet } from '../actor/outlet.js';
import { Queries } from '../actor/queries.js';
import { Remembered } from '../actor/remembered.js';
import { Tickets } from '../actor/tickets.js';
import { WaitingMail } from '../actor/waiting-mail.js';
import { AsyncTurns } from '../async/async-turns.js';
import { MAX_STRIDE, Pace } from '../pace.js';
import type { ThreadServices } from '../thread-services.js';
import { LookAhead } from '../turns/look-ahead.js';
import { SyncTurns } from '../turns/sync-turns.js';
import { TimerFiring } from '../turns/timer-firing.js';
import type { Turns } from '../turns/turns.js';

export class ActorRunner {
  readonly state: KeyedState;
  readonly time: ActorTime;
  readonly hooks: ActorHooks;
  readonly outlet: Outlet;
  readonly queries: Queries;
  readonly asyncTurns: AsyncTurns | undefined;
  readonly pace: Pace;
  private messages = 0;
  private readonly participant: Participant;
  private readonly timers: ActorTimers;
  private readonly cleanup: ExpiryCleanup | undefined;
  private readonly syncTurns: SyncTurns;
  private readonly turns: Turns;
  private readonly waiting: WaitingMail | undefined;
  private readonly tickets: Tickets;
  private readonly lookAhead: LookAhead;
  private readonly eventTimers: TimerFiring;
  private readonly processingTimers: TimerFiring;
  /** The credit that the applied watermark holds until it has been passed on. */
  private watermarkCauses: Causes = 0;
  /** Shrinks when due timers interrupt the messages, as looking further ahead is then in vain. */
  private mostAhead = MAX_STRIDE;
  /** Processing time, once `stop` has halted it. */
  private stoppedAt = NaN;

  constructor(
    readonly index: number,
    readonly spec: ActorSpec,
    outputs: Outputs,
    remembered: KeyedState,
    private readonly services: ThreadServices,
  ) {
    const { setup } = services;
    const participant = (this.participant = services.participant);
    const { codec, mesh, clock } = participant;
    const groups = groupsOfThread(setup.thread, setup.layout.threads, setup.layout.keyGroups);
    const outlet = (this.outlet = new Outlet(index, spec, outputs, participant));
    const time = (this.time = new ActorTime(spec, participant, groups, outlet.routes));
    const state = (this.state = new KeyedState(spec.name, keyedStatesOf(spec), time, {
      codec: codec.stored,
      checksWrites: setup.checksWrites,
      seed: Math.imul(setup.seed + index, 0x9e3779b1) | 1,
    }));
    const threadState = new ThreadState(spec.states, state.faults);
    const failures = new Failures(spec, outputs, outlet, participant);
    const timers = (this.timers = new ActorTimers(
      state,
      time,
      mesh.highestTimestamps,
      spec.windowing?.accumulators !== undefined,
    ));
    const hooks = (this.hooks = new ActorHooks(index, spec, threadState, failures, services));
    const commands = participant.graph.commands[index];
    const isOrdered = spec.definition.order === 'event-time';
    const waiting = (this.waiting = isOrdered ? new WaitingMail(index, state, codec, commands) : undefined);
    const tickets = (this.tickets = new Tickets(
      spec.name,
      commands,
      new Remembered(spec.name, remembered),
      outlet,
      failures,
      codec,
    ));
    const trail = services.scoreboard.keys;
    const setting = {
      trail,
      spec,
      commands,
      state,
      time,
      timers,
      outlet,
      hooks,
      threadState,
      failures,
      tickets,
      codec,
      waiting,
    };
    this.queries = new Queries(spec, state, time, participant);
    this.syncTurns = new SyncTurns(setting);
    this.asyncTurns = spec.async && new AsyncTurns(index, setting, this.queries, services, () => this.adoptDueTimers());
    this.turns = this.asyncTurns ?? this.syncTurns;
    const expires = state.columns.some(({ expiry }) => expiry);
    this.cleanup = expires ? new ExpiryCleanup(state, services.markChanged) : undefined;
    this.lookAhead = new LookAhead(index, state, outlet);
    this.pace = new Pace(clock);
    this.eventTimers = new TimerFiring(EVENT, index, state.timers, this.turns, this.lookAhead, services);
    this.processingTimers = new TimerFiring(PROCESSING, index, state.timers, this.turns, this.lookAhead, services);
  }

  /** Mail that came after a watermark waits for the timers that it made due, unless a key keeps setting more. */
  get holdsUpMail(): boolean {
    return (
      this.eventTimers.isHolding &&
      !this.asyncTurns &&
      this.mayFire &&
      !this.timers.isSpinning &&
      this.eventTimers.isDue(this.time.watermark)
    );
  }

  /** The processing time at which `step` will have work. Timers that may not fire yet do not count. */
  get nextDueAt(): number {
    const fires = this.mayFire && Number.isNaN(this.stoppedAt);
    const timer = fires ? this.processingTimers.queue.earliest : Infinity;
    return Math.min(timer, this.cleanup?.nextDueAt ?? Infinity);
  }

  /** Handles up to `limit` messages, as long as the frames that come next are messages for this actor. */
  deliver(frame: Frame, limit: number): number {
    const { state, lookAhead } = this;
    const ahead = lookAhead.run(frame, Math.min(limit, this.mostAhead));
    this.timers.beginRun();
    frame.keyTexts = state.table;
    const isPlain = this.asyncTurns === undefined && this.waiting === undefined;
    const count = isPlain ? this.syncTurns.receiveAll(frame, lookAhead, ahead) : this.receiveEach(frame, ahead);
    this.mostAhead = count < ahead ? count : Math.min(MAX_STRIDE, 2 * this.mostAhead);
    this.messages += count;
    this.time.forgetNow();
    this.cleanup?.afterMessages(count);
    if (state.timers.size > 0) this.adoptDueTimers();
    return count;
  }

  /** Handles a message with a ticket. It does not wait for the watermark. */
  deliverTicketed(frame: Frame): void {
    const { state, asyncTurns } = this;
    const admission = asyncTurns ? undefined : this.tickets.admit(frame);
    const lateBy = this.time.latenessOf(frame);
    this.services.scoreboard.keys.cursor[0] = frame.start;
    if (admission) this.syncTurns.receiveAdmitted(frame, state.slotFor(frame), lateBy, admission);
    else asyncTurns?.receive(frame, state.slotFor(frame), lateBy);
    this.messages++;
    this.time.forgetNow();
    this.cleanup?.afterMessages(1);
    if (state.timers.size > 0) this.adoptDueTimers();
  }

  /** It must see every earlier message, so it queues behind those in a mailbox. */
  queryState(frame: Frame): void {
    const slot = this.state.table.find(frame);
    if (this.asyncTurns?.hasMailFor(slot)) this.asyncTurns.receive(frame, slot, 0);
    else this.queries.answerState(frame);
  }

  /** Takes in that its inputs have come further. */
  advanceWatermark(): void {
    if (this.asyncTurns) return this.asyncTurns.gate.add(this.time.incoming);
    this.watermarkCauses = this.participant.hold(this.watermarkCauses);
    this.time.apply(this.time.incoming);
    this.timers.noteWatermark();
    this.adoptDueTimers();
    this.passWatermarkOn();
  }

  /** Makes all that is due by now count as part of the current work. */
  probe(): void {
    this.time.forgetNow();
    this.asyncTurns?.pending.expireOverdue();
    this.adoptDueTimers();
  }

  stopClock(): void {
    this.stoppedAt = this.participant.clock.now();
    this.asyncTurns?.desk.beginStop();
  }

  /** Returns whether it did anything. No timer fires while the thread `isRestoring`. */
  step(isRestoring: boolean): boolean {
    const { asyncTurns } = this;
    let hasWorked = asyncTurns?.step() ?? false;
    if (!this.eventTimers.isAtRest || !this.processingTimers.isAtRest) {
      hasWorked = this.fireTimers(!isRestoring && this.mayFire) || hasWorked;
    }
    if (this.watermarkCauses !== 0 || asyncTurns?.gate.hasFreeWatermark)
      hasWorked = this.passWatermarkOn() || hasWorked;
    if (hasWorked) this.services.markChanged();
    this.time.forgetNow();
    return (this.cleanup?.stepInBackground() ?? false) || hasWorked;
  }

  /** Removes what has expired, for state that asks for that at a cut. */
  beforeSnapshot(): void {
    this.time.forgetNow();
    this.cleanup?.beforeSnapshot();
  }

  /** Writes its figures to its row of the scoreboard. */
  publish(row: Float64Array): void {
    row[ActorCell.messages] = this.messages + this.syncTurns.savedMessages;
    row[ActorCell.late] = this.outlet.late;
    row[ActorCell.ahead] = this.participant.recordsAhead[this.index];
    row[ActorCell.droppedTimers] = this.timers.dropped;
    row[ActorCell.keys] = this.state.liveKeys;
    row[ActorCell.timers] = this.state.timers.size;
    const pending = this.asyncTurns?.pending;
    row[ActorCell.pending] = pending?.size ?? 0;
    row[ActorCell.inAsk] = pending?.waiting.ask ?? 0;
    row[ActorCell.inStep] = pending?.waiting.step ?? 0;
    row[ActorCell.inRetry] = pending?.waiting.retry ?? 0;
    row[ActorCell.watermark] = this.time.watermark;
  }

  /** Returns how many it handled before a timer came due. */
  private receiveEach(frame: Frame, ahead: number): number {
    const { waiting } = this;
    let count = 0;
    for (; count < ahead && !this.timers.hasSetDueTimer; count++) {
      frame.advance();
      this.services.scoreboard.keys.cursor[0] = frame.start;
      const slot = this.state.slotFor(frame);
      if (this.state.table.keepsTexts) frame.slot = slot;
      const lateBy = this.time.latenessOf(frame);
      if (waiting === undefined || this.runsAtOnce(frame, slot)) this.turns.receive(frame, slot, lateBy);
      else if (lateBy > 0) this.syncTurns.reportLate(frame, slot, lateBy);
      else waiting.add(frame, slot);
    }
    return count;
  }

  /** Under `order: 'event-time'`. An ask cannot wait for the watermark, which the turn that asks may be holding back. */
  private runsAtOnce(frame: Frame, slot: number): boolean {
    return Number.isNaN(frame.timestamp) || frame.callId !== 0 || this.asyncTurns?.awaitsLetter(slot) === true;
  }

  private get mayFire(): boolean {
    return this.services.backpressure.mayFireTimers(this.index) && (this.asyncTurns?.takesTimers ?? true);
  }

  private get now(): number {
    return Number.isNaN(this.stoppedAt) ? this.participant.clock.now() : this.stoppedAt;
  }

  private adoptDueTimers(): void {
    this.eventTimers.adopt(this.time.watermark);
    if (this.processingTimers.queue.earliest < Infinity) this.processingTimers.adopt(this.now);
  }

  private fireTimers(mayFire: boolean): boolean {
    const isStopping = !Number.isNaN(this.stoppedAt);
    const firedEvent = this.eventTimers.step(this.time.watermark, mayFire, isStopping);
    if (firedEvent) this.adoptDueTimers();
    const firedProcessing =
      !this.processingTimers.isAtRest && this.processingTimers.step(this.now, mayFire, isStopping);
    if (firedProcessing) this.adoptDueTimers();
    return firedEvent || firedProcessing;
  }

  /** An async actor applies its next watermark only after it has passed on the last. Returns whether anything moved. */
  private passWatermarkOn(): boolean {
    const { time, participant, asyncTurns } = this;
    if (this.eventTimers.queue.hasWork(time.watermark) || (asyncTurns?.coveredTimers ?? 0) > 0) return false;
    const { causes } = participant;
    if (this.watermarkCauses !== 0) {
      participant.causedBy(this.watermarkCauses);
      time.passOn();
      participant.finish(this.watermarkCauses);
    }
    const next = asyncTurns?.gate.take();
    this.watermarkCauses = next?.causes ?? 0;
    if (next) {
      participant.causedBy(next.causes);
      time.apply(next.progress);
      this.adoptDueTimers();
    }
    participant.causedBy(causes);
    return true;
  }
}
