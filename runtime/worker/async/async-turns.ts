/** Runs the turns of an async actor. A key with a pending turn has a mailbox, and other keys go on meanwhile. */
import type { Bytes } from '../../codec/bytes.js';
import { Doing } from '../../protocol/scoreboard.js';
import type { Participant } from '../../routing/participant.js';
import { MAX_SPINS } from '../../time/timer-queue.js';
import { type Domain, EVENT } from '../../time/timer-table.js';
import { Frame, Kind } from '../../transport/frame.js';
import { Queue } from '../../transport/queue.js';
import type { Queries } from '../actor/queries.js';
import { RELEASE_TAG } from '../actor/waiting-mail.js';
import type { ThreadServices } from '../thread-services.js';
import { firingOf, type Turns, type TurnSetting } from '../turns/turns.js';
import { AsyncTurn } from './async-turn.js';
import { type DueTimer, type Letter, Mailbox } from './mailbox.js';
import { WatermarkGate } from './watermark-gate.js';

/** What a letter costs in memory beyond its bytes, roughly. */
const LETTER_OVERHEAD_BYTES = 200;
const TURNS_PER_STEP = 64;
/** Once starting turns has taken this long, those that are pending get the thread. */
const STARTING_MS = 1;

interface Job {
  readonly mailbox: Mailbox;
  readonly turn: AsyncTurn;
  /** Runs after the turn is committed or undone. */
  readonly after: () => void;
  readonly causes: number;
}

export class AsyncTurns implements Turns {
  readonly gate: WatermarkGate;
  queuedBytes = 0;
  /** The event-time timers in mailboxes that the watermark must wait for. */
  coveredTimers = 0;
  private queuedTimers = 0;
  private readonly mailboxes = new Map<number, Mailbox>();
  /** The mailboxes that have something to run, and no turn pending. */
  private readonly ready = new Queue<Mailbox>();
  /** In the order of their deadlines, give or take the time for which each has held the thread. */
  private readonly pending = new Set<Job>();
  private readonly settled = new Queue<Job>();
  private readonly participant: Participant;
  private readonly concurrency: number;
  private readonly timeoutMs: number;

  constructor(
    private readonly index: number,
    private readonly actor: TurnSetting,
    private readonly queries: Queries,
    private readonly services: ThreadServices,
    /** Called while the causes of the turn are still current. */
    private readonly onTurnEnded: () => void,
  ) {
    this.participant = services.participant;
    this.gate = new WatermarkGate(services.participant);
    ({ concurrency: this.concurrency, timeoutMs: this.timeoutMs } = actor.spec.async!);
  }

  /** Due timers are better left in their queue than in mailboxes. */
  get takesTimers(): boolean {
    return this.queuedTimers < 16 * this.concurrency;
  }

  get pendingTurns(): number {
    return this.pending.size;
  }

  get nextDeadline(): number {
    return this.pending.values().next().value?.turn.deadline ?? Infinity;
  }

  hasMailFor(slot: number): boolean {
    return this.mailboxes.has(slot);
  }

  receive(frame: Frame, slot: number, lateBy: number): void {
    const { participant } = this;
    const { time } = this.actor;
    const bytes = Buffer.from(frame.bytes.subarray(frame.start, frame.next)) as Bytes;
    const letter = {
      bytes,
      lateBy,
      watermark: time.realWatermark,
      stretch: this.gate.enter(),
      causes: participant.hold(),
      isHandled: false,
    };
    this.mailboxOf(slot).letters.push(letter);
    this.countQueued(bytes.length + LETTER_OVERHEAD_BYTES);
  }

  fire(timer: number, domain: Domain): void {
    const { participant } = this;
    const { state } = this.actor;
    const due = { ...firingOf(state.timers, timer, domain), causes: participant.hold() };
    this.mailboxOf(state.timers.slotOf(timer)).addTimer(due);
    this.countTimer(due, 1);
  }

  /** The last of each mailbox. */
  lastLetters(): Letter[] {
    return [...this.mailboxes.values()].flatMap(({ letters }) => letters.last ?? []);
  }

  /** All mail in mailboxes, that of pending turns included. Their timers are still in the table. */
  heldMail(): Bytes[] {
    const letters = [...this.mailboxes.values()].flatMap((mailbox) => mailbox.letters.toArray());
    return letters.length === 0 ? [] : [Buffer.concat(letters.map(({ bytes }) => bytes)) as Bytes];
  }

  chargePending(ms: number): void {
    for (const { turn } of this.pending) turn.charge(ms);
  }

  expireOverdue(): void {
    const now = this.participant.freeTime.now();
    for (const job of this.pending) {
      if (job.turn.deadline > now) break;
      job.turn.expire();
    }
  }

  /** Commits the turns that have settled, and starts new ones. Returns whether it did either. */
  step(): boolean {
    const { settled, ready, pending } = this;
    let work = 0;
    this.services.scoreboard.mark(Doing.turn, this.index);
    if (pending.size > 0) this.expireOverdue();
    for (; settled.length > 0 && work < TURNS_PER_STEP; work++) {
      const job = settled.shift()!;
      pending.delete(job);
      this.participant.causedBy(job.causes);
      this.showKey(job.mailbox);
      job.turn.finish();
      job.after();
      this.release(job.mailbox);
    }
    const hasStarted = ready.length > 0 && !this.yieldsToEventTime && this.startTurns();
    if (work === 0 && !hasStarted) return false;
    const [oldest] = pending;
    if (oldest) this.actor.trail.showOldestPending(this.index, this.actor.state.table.keyOf(oldest.mailbox.slot));
    return true;
  }

  private showKey({ slot }: Mailbox): void {
    this.actor.trail.showKey(this.actor.state.table.keyOf(slot));
  }

  /** Returns whether it started any. */
  private startTurns(): boolean {
    const { ready, pending } = this;
    const { clock, freeTime } = this.participant;
    const deadline = freeTime.now() + this.timeoutMs;
    const first = clock.steady.now();
    let count = 0;
    for (let now = first; now - first < STARTING_MS && count < 2 * TURNS_PER_STEP; count++) {
      if (ready.length === 0 || pending.size >= this.concurrency) break;
      const mailbox = ready.shift()!;
      this.showKey(mailbox);
      const timer = mailbox.takeTimer();
      const turn = timer ? this.startTimer(mailbox, timer, deadline) : this.startLetter(mailbox, deadline);
      const before = now;
      now = clock.steady.now();
      if (turn) turn.charge(now - before);
      else this.release(mailbox);
    }
    return count > 0;
  }

  /**
   * Whether the runner can apply a watermark now, or put due timers into mailboxes. Starting turns first would let a
   * letter overtake the timers of a watermark that came before it.
   */
  private get yieldsToEventTime(): boolean {
    const { state, time } = this.actor;
    if (state.timers.queues[EVENT].hasWork(time.watermark)) {
      return this.takesTimers && this.services.backpressure.mayFireTimers(this.index);
    }
    return this.coveredTimers === 0 && this.gate.hasFreeWatermark;
  }

  /** Returns the turn that is now pending, if any, as does `startTimer`. */
  private startLetter(mailbox: Mailbox, deadline: number): AsyncTurn | undefined {
    const { participant } = this;
    const letter = mailbox.letters.first!;
    const frame = new Frame().open(letter.bytes);
    const done = (): void => {
      mailbox.letters.shift();
      letter.isHandled = true;
      letter.stretch.unfinished--;
      participant.finish(letter.causes);
      this.countQueued(-letter.bytes.length - LETTER_OVERHEAD_BYTES);
    };
    frame.advance();
    if (frame.kind === Kind.message) {
      return this.launch(mailbox, frame, undefined, letter.causes, done, deadline).start(
        letter.lateBy,
        letter.watermark,
      );
    }
    participant.causedBy(letter.causes);
    this.queries.answerState(frame);
    done();
    return undefined;
  }

  private startTimer(mailbox: Mailbox, due: DueTimer, deadline: number): AsyncTurn | undefined {
    const { state, timers, waiting } = this.actor;
    const { slot } = mailbox;
    const done = (): void => {
      this.participant.finish(due.causes);
      this.countTimer(due, -1);
    };
    // An earlier turn may have deleted it, or have set a timer that comes before it.
    const timer = state.timers.find(slot, due.domain, due.timestamp, due.tag);
    const isStillDue = timer !== 0 && state.timers.isTaken(timer);
    const isOvertaken = isStillDue && state.timers.queues[due.domain].hasOverdueBefore(slot, due.timestamp);
    const frame = isStillDue && !isOvertaken && due.domain === EVENT ? waiting?.first(slot, due.timestamp) : undefined;
    if (frame) {
      const after = (): void => {
        waiting!.removeFirst(slot, due.timestamp);
        mailbox.addTimer(due);
      };
      return this.launch(mailbox, frame, undefined, due.causes, after, deadline).start(0, -Infinity);
    }
    if (isStillDue && !isOvertaken && due.tag !== RELEASE_TAG) {
      return this.launch(mailbox, undefined, due, due.causes, done, deadline).start(0, -Infinity);
    }
    this.participant.causedBy(due.causes);
    if (isOvertaken) state.timers.putBack(timer);
    else if (isStillDue) state.within(slot, () => timers.remove(due));
    done();
    return undefined;
  }

  private launch(
    mailbox: Mailbox,
    frame: Frame | undefined,
    timer: DueTimer | undefined,
    causes: number,
    after: () => void,
    deadline: number,
  ): AsyncTurn {
    const { actor } = this;
    const turn = new AsyncTurn(actor, this.participant.freeTime, mailbox.slot, frame, timer, deadline, () => {
      this.settled.push(job);
      this.services.driver.wake();
    });
    const job = { mailbox, turn, after, causes };
    this.pending.add(job);
    return turn;
  }

  private mailboxOf(slot: number): Mailbox {
    let mailbox = this.mailboxes.get(slot);
    if (!mailbox) {
      this.mailboxes.set(slot, (mailbox = new Mailbox(slot)));
      this.actor.state.pin(slot);
      this.ready.push(mailbox);
    }
    return mailbox;
  }

  /** The mailbox has no turn pending any more. */
  private release(mailbox: Mailbox): void {
    this.onTurnEnded();
    if (!mailbox.isEmpty) return this.ready.push(mailbox);
    this.mailboxes.delete(mailbox.slot);
    this.actor.state.unpin(mailbox.slot);
  }

  private countTimer({ domain, spins }: DueTimer, change: number): void {
    this.queuedTimers += change;
    if (domain === EVENT && spins < MAX_SPINS) this.coveredTimers += change;
  }

  private countQueued(bytes: number): void {
    this.queuedBytes += bytes;
    this.participant.mesh.congestion.add(this.index, bytes);
  }
}
