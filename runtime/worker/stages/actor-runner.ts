/** One actor on one thread: it takes the actor's mail and watermarks, and sees that turns and timers run. */
import { ExpiryCleanup } from '../../state/sweeps/expiry-cleanup.js';
import { MAX_SPINS } from '../../time/timer-queue.js';
import { EVENT, PROCESSING } from '../../time/timer-table.js';
import type { Causes } from '../../transport/causes.js';
import type { Frame } from '../../transport/frame.js';
import { ActorHooks } from './actor-hooks.js';
import type { ActorParts } from '../actor/actor-parts.js';
import { AsyncTurns } from '../async/async-turns.js';
import { LookAhead } from '../turns/look-ahead.js';
import { MAX_STRIDE, Pace } from '../pace.js';
import { answerStateQuery } from '../actor/queries.js';
import { SyncTurns } from '../turns/sync-turns.js';
import { TimerFiring } from '../turns/timer-firing.js';
import type { Turns } from '../turns/turns.js';
import { WaitingMail } from '../actor/waiting-mail.js';

export class ActorRunner {
  readonly hooks: ActorHooks;
  readonly cleanup: ExpiryCleanup | undefined;
  readonly asyncTurns: AsyncTurns | undefined;
  readonly pace: Pace;
  private readonly syncTurns: SyncTurns;
  private readonly turns: Turns;
  private readonly waiting: WaitingMail | undefined;
  private readonly lookAhead: LookAhead;
  private readonly eventTimers: TimerFiring;
  private readonly processingTimers: TimerFiring;
  /** The credit that a watermark holds until it has been passed on. */
  private watermarkCauses: Causes = 0;
  /** Shrinks when due timers interrupt the messages, as looking further ahead is then in vain. */
  private mostAhead = MAX_STRIDE;
  /** Processing time, once `stop` has halted it. */
  private stoppedAt = NaN;

  constructor(readonly parts: ActorParts) {
    const { spec, state, index, participant, services } = parts;
    this.hooks = new ActorHooks(parts);
    this.waiting = spec.definition.order === 'event-time' ? new WaitingMail(parts) : undefined;
    this.syncTurns = new SyncTurns(parts, this.waiting);
    this.asyncTurns = spec.async && new AsyncTurns(parts, this.waiting, () => this.adoptDueTimers());
    this.turns = this.asyncTurns ?? this.syncTurns;
    this.cleanup = state.columns.some(({ expiry }) => expiry)
      ? new ExpiryCleanup(state, services.markChanged)
      : undefined;
    this.lookAhead = new LookAhead(index, state);
    this.pace = new Pace(participant.clock);
    this.eventTimers = new TimerFiring(EVENT, parts, this.turns, this.lookAhead);
    this.processingTimers = new TimerFiring(PROCESSING, parts, this.turns, this.lookAhead);
  }

  /** Mail that came after a watermark waits for the timers that it made due, unless a key keeps setting more. */
  get holdsUpMail(): boolean {
    const { parts } = this;
    return (
      this.eventTimers.isHolding &&
      !this.asyncTurns &&
      parts.rearms < MAX_SPINS &&
      this.eventTimers.isDue(parts.time.watermark)
    );
  }

  /** When `step` will have work, although nothing else happens. Timers that may not fire yet do not count. */
  nextDueAt(mayFire: boolean): number {
    const fires = mayFire && Number.isNaN(this.stoppedAt) && (this.asyncTurns?.takesTimers ?? true);
    const timer = fires ? this.processingTimers.queue.earliest : Infinity;
    return Math.min(timer, this.asyncTurns?.nextDeadline ?? Infinity, this.cleanup?.nextDueAt ?? Infinity);
  }

  /** Handles up to `limit` messages, as long as the frames that come next are messages for this actor. */
  deliver(frame: Frame, limit: number): number {
    const { parts, lookAhead } = this;
    const { state } = parts;
    const ahead = lookAhead.run(frame, Math.min(limit, this.mostAhead));
    parts.hasSetDueTimer = false;
    frame.keyTexts = state.table;
    const isPlain = this.asyncTurns === undefined && this.waiting === undefined;
    const count = isPlain ? this.syncTurns.receiveAll(frame, lookAhead, ahead) : this.receiveEach(frame, ahead);
    this.mostAhead = count < ahead ? count : Math.min(MAX_STRIDE, 2 * this.mostAhead);
    parts.messages += count;
    parts.time.turnNow = NaN;
    this.cleanup?.afterMessages(count);
    if (state.timers.size > 0) this.adoptDueTimers();
    return count;
  }

  /** It must see every earlier message, so it queues behind those in a mailbox. */
  queryState(frame: Frame): void {
    const slot = this.parts.state.table.find(frame);
    if (this.asyncTurns?.hasMailFor(slot)) this.asyncTurns.receive(frame, slot, 0);
    else answerStateQuery(this.parts, frame);
  }

  /** Takes in that its inputs have come further. */
  advanceWatermark(): void {
    const { parts } = this;
    this.watermarkCauses = parts.participant.hold(this.watermarkCauses);
    if (this.asyncTurns) return this.asyncTurns.gate.add(parts.time.incoming);
    parts.time.apply(parts.time.incoming);
    parts.rearms = 0;
    this.adoptDueTimers();
    this.passWatermarkOn();
  }

  /** Makes all that is due by now count as part of the current work. */
  probe(): void {
    this.parts.time.turnNow = NaN;
    this.asyncTurns?.expireOverdue(this.parts.participant.clock.now());
    this.adoptDueTimers();
  }

  stopClock(): void {
    this.stoppedAt = this.parts.participant.clock.now();
  }

  /** Returns whether it did anything. Timers fire only if `mayFire`. */
  step(mayFire: boolean): boolean {
    const { parts, asyncTurns } = this;
    let hasWorked = asyncTurns?.step() ?? false;
    if (!this.eventTimers.isAtRest || !this.processingTimers.isAtRest) {
      hasWorked = this.fireTimers(mayFire && (asyncTurns?.takesTimers ?? true)) || hasWorked;
    }
    if (this.watermarkCauses !== 0) hasWorked = this.passWatermarkOn() || hasWorked;
    if (hasWorked) parts.services.markChanged();
    parts.time.turnNow = NaN;
    return (this.cleanup?.stepInBackground() ?? false) || hasWorked;
  }

  /** Returns how many it handled before a timer came due. */
  private receiveEach(frame: Frame, ahead: number): number {
    const { parts, waiting } = this;
    let count = 0;
    for (; count < ahead && !parts.hasSetDueTimer; count++) {
      frame.advance();
      const slot = parts.state.slotFor(frame);
      if (parts.state.table.keepsTexts) frame.slot = slot;
      const lateBy = parts.time.latenessOf(frame);
      if (waiting === undefined || Number.isNaN(frame.timestamp)) this.turns.receive(frame, slot, lateBy);
      else if (lateBy > 0) this.syncTurns.reportLate(frame, slot, lateBy);
      else waiting.add(frame, slot);
    }
    return count;
  }

  private get now(): number {
    return Number.isNaN(this.stoppedAt) ? this.parts.participant.clock.now() : this.stoppedAt;
  }

  private adoptDueTimers(): void {
    this.eventTimers.adopt(this.parts.time.watermark);
    if (this.processingTimers.queue.earliest < Infinity) this.processingTimers.adopt(this.now);
  }

  private fireTimers(mayFire: boolean): boolean {
    const isStopping = !Number.isNaN(this.stoppedAt);
    const firedEvent = this.eventTimers.step(this.parts.time.watermark, mayFire, isStopping);
    if (firedEvent) this.adoptDueTimers();
    const firedProcessing =
      !this.processingTimers.isAtRest && this.processingTimers.step(this.now, mayFire, isStopping);
    if (firedProcessing) this.adoptDueTimers();
    return firedEvent || firedProcessing;
  }

  /** An async actor applies its next watermark only after it has passed on the last. Returns whether anything moved. */
  private passWatermarkOn(): boolean {
    const { parts, asyncTurns } = this;
    const { time, participant } = parts;
    if (this.eventTimers.queue.hasWork(time.watermark) || (asyncTurns?.coveredTimers ?? 0) > 0) return false;
    const next = asyncTurns?.gate.take();
    const isDone = !next && (asyncTurns?.gate.isEmpty ?? true);
    const { causes } = participant;
    participant.causedBy(this.watermarkCauses);
    time.passOn();
    if (next) {
      time.apply(next);
      this.adoptDueTimers();
    } else if (isDone) {
      participant.finish(this.watermarkCauses);
      this.watermarkCauses = 0;
    }
    participant.causedBy(causes);
    return next !== undefined || isDone;
  }
}
