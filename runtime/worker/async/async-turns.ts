/** Runs the turns of an async actor. A key with a pending turn has a mailbox, and other keys go on meanwhile. */
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import { type Bytes, ByteWriter } from '../../codec/bytes.js';
import { Doing } from '../../protocol/scoreboard.js';
import type { Participant } from '../../routing/participant.js';
import { MAX_SPINS } from '../../time/timer-queue.js';
import { type Domain, EVENT } from '../../time/timer-table.js';
import type { Frame } from '../../transport/frame.js';
import { Queue } from '../../transport/queue.js';
import { Answered, chainOf, trailerOf } from '../../transport/trailers.js';
import type { Queries } from '../actor/queries.js';
import type { ThreadServices } from '../thread-services.js';
import { firingOf, type Turns, type TurnSetting } from '../turns/turns.js';
import { CallDesk } from './calls/call-desk.js';
import { restoreRecord } from './calls/stored-record.js';
import type { Job } from './job.js';
import { JobMaker } from './job-maker.js';
import { type DueTimer, type Letter, Mailbox } from './mailbox.js';
import { keepLateAnswer, outcomeIn, writeTurnFrame } from './pending-records.js';
import { PendingTurns } from './pending-turns.js';
import { WatermarkGate } from './watermark-gate.js';

/** What a letter costs in memory beyond its bytes, roughly. */
const LETTER_OVERHEAD_BYTES = 200;
/** Once starting turns has taken this long, those that are pending get the thread. */
const STARTING_MS = 1;

export class AsyncTurns implements Turns {
  readonly gate: WatermarkGate;
  readonly pending: PendingTurns;
  readonly desk: CallDesk;
  queuedBytes = 0;
  /** The event-time timers in mailboxes that the watermark must wait for. */
  coveredTimers = 0;
  private queuedTimers = 0;
  private readonly mailboxes = new Map<number, Mailbox>();
  /** The mailboxes that have something to run, and no turn pending. */
  private readonly ready = new Queue<Mailbox>();
  /** By slot: the turns that have a record. */
  private readonly recorded = new Map<number, Job>();
  private readonly jobs: JobMaker;
  private readonly participant: Participant;
  private readonly concurrency: number;
  private readonly timeoutMs: number;

  constructor(
    private readonly index: number,
    private readonly actor: TurnSetting,
    queries: Queries,
    private readonly services: ThreadServices,
    /** Called while the causes of the turn are still current. */
    private readonly onTurnEnded: () => void,
  ) {
    this.participant = services.participant;
    this.gate = new WatermarkGate(services.participant);
    this.desk = new CallDesk(index, actor.outlet, services);
    this.pending = new PendingTurns(actor, this.desk, services, {
      onAttend: (job) => this.attend(job),
      onEnd: (job) => {
        job.after();
        this.release(job.mailbox);
      },
    });
    this.jobs = new JobMaker(this.pending, queries, services.participant, {
      onLetter: (mailbox, letter) => this.finishLetter(mailbox, letter),
      onTimer: (due) => this.finishTimer(due),
    });
    ({ concurrency: this.concurrency, timeoutMs: this.timeoutMs } = actor.spec.async!);
  }

  /** Due timers are better left in their queue than in mailboxes. */
  get takesTimers(): boolean {
    return this.queuedTimers < 16 * this.concurrency;
  }

  get mayStartTurns(): boolean {
    return this.ready.length > 0 && this.pending.hasRoom;
  }

  hasMailFor(slot: number): boolean {
    return this.mailboxes.has(slot);
  }

  /** Whether the key's next message is that of a restored turn. */
  awaitsLetter(slot: number): boolean {
    const mailbox = this.mailboxes.get(slot);
    return mailbox?.subject?.kind === 'letter' && mailbox.letters.length === 0;
  }

  receive(frame: Frame, slot: number, lateBy: number): void {
    const { participant } = this;
    const { time, failures } = this.actor;
    const mailbox = this.mailboxOf(slot);
    if (mailbox.record) {
      if (mailbox.record.waitsIn(chainOf(frame))) return failures.refuse(frame, this.cycle(frame));
      if (this.awaitsLetter(slot)) this.ready.push(mailbox);
    }
    const bytes = Buffer.from(frame.bytes.subarray(frame.start, frame.next)) as Bytes;
    const letter = {
      bytes,
      lateBy,
      watermark: time.realWatermark,
      stretch: this.gate.enter(),
      causes: participant.hold(),
      isHandled: false,
    };
    mailbox.letters.push(letter);
    this.countQueued(bytes.length + LETTER_OVERHEAD_BYTES);
  }

  fire(timer: number, domain: Domain): void {
    const { participant } = this;
    const { state } = this.actor;
    const due = { ...firingOf(state.timers, timer, domain), causes: participant.hold() };
    this.mailboxOf(state.timers.slotOf(timer)).addTimer(due);
    this.countTimer(due, 1);
  }

  /** Takes the reply to a `ctx.ask`. It goes past the mailbox, into the record. */
  answer(frame: Frame): void {
    const { state, codec, tickets } = this.actor;
    const { ask, isError } = Answered.of(frame);
    const outcome = outcomeIn(frame, isError, codec);
    const slot = state.table.find(frame);
    const record = this.mailboxes.get(slot)?.record;
    if (!record?.hasMade(ask)) {
      const isKept = keepLateAnswer(frame, ask, outcome, tickets.remembered, codec);
      if (isError && !isKept) this.desk.reportUnseen(outcome);
      return;
    }
    const number = record.answer(ask, outcome);
    if (number !== undefined) this.recorded.get(slot)?.turn?.calls?.noteEnded(number);
  }

  /** Takes over a turn that a checkpoint holds, before any mail is read. It is the next that its key runs. */
  resume(frame: Frame): void {
    const { state } = this.actor;
    const { record, subject } = restoreRecord(trailerOf(frame));
    const mailbox = this.addMailbox(state.slotFor(frame));
    mailbox.record = record;
    mailbox.subject = subject!;
    // So that nothing which the turn reads as of its held time is cleaned up first.
    state.ensureLoaded(mailbox.slot);
    state.setLent(mailbox.slot, true);
    if (mailbox.subject.kind === 'letter') return;
    mailbox.resumedCauses = this.participant.hold();
    this.ready.push(mailbox);
  }

  /** The last of each mailbox. */
  lastLetters(): Letter[] {
    return [...this.mailboxes.values()].flatMap(({ letters }) => letters.last ?? []);
  }

  /** All mail in mailboxes, that of pending turns included, and the records of those. Their timers are still in the table. */
  heldMail(): Bytes[] {
    const { state, codec } = this.actor;
    const writer = new ByteWriter(0);
    for (const mailbox of this.mailboxes.values()) {
      if (mailbox.record) writeTurnFrame(writer, this.index, state.table.keyOf(mailbox.slot), mailbox, codec);
      for (const { bytes } of mailbox.letters.toArray()) writer.raw(bytes);
    }
    return writer.at === 0 ? [] : [writer.written()];
  }

  /** Commits the turns that have settled, and starts new ones. Returns whether it did either. */
  step(): boolean {
    const { ready, pending } = this;
    this.services.scoreboard.mark(Doing.turn, this.index);
    const hasAttended = pending.step();
    const hasStarted = ready.length > 0 && !this.yieldsToEventTime && this.startTurns();
    if (!hasAttended && !hasStarted) return false;
    const { oldest } = pending;
    if (oldest) this.actor.trail.showOldestPending(this.index, this.actor.state.table.keyOf(oldest.slot));
    return true;
  }

  private attend(job: Job): void {
    const { mailbox } = job;
    this.participant.causedBy(job.causes);
    this.showKey(mailbox);
    if (!mailbox.record) return;
    this.recorded.set(mailbox.slot, job);
    this.countRecord(mailbox, mailbox.record.bytes);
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
    const most = pending.startsAllowed;
    let count = 0;
    for (let now = first; now - first < STARTING_MS && count < most; count++) {
      if (ready.length === 0 || !pending.hasRoom) break;
      const mailbox = ready.shift()!;
      this.showKey(mailbox);
      const job = this.jobs.next(mailbox);
      if (job) pending.add(job, deadline);
      if (job?.record) this.recorded.set(job.slot, job);
      const before = now;
      now = clock.steady.now();
      if (job) job.turn?.charge(now - before);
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

  private mailboxOf(slot: number): Mailbox {
    let mailbox = this.mailboxes.get(slot);
    if (!mailbox) this.ready.push((mailbox = this.addMailbox(slot)));
    return mailbox;
  }

  private addMailbox(slot: number): Mailbox {
    const mailbox = new Mailbox(slot);
    this.mailboxes.set(slot, mailbox);
    this.actor.state.pin(slot);
    return mailbox;
  }

  private finishLetter(mailbox: Mailbox, letter: Letter): void {
    mailbox.removeLetter();
    letter.isHandled = true;
    letter.stretch.unfinished--;
    this.participant.finish(letter.causes);
    this.countQueued(-letter.bytes.length - LETTER_OVERHEAD_BYTES);
  }

  private finishTimer(due: DueTimer): void {
    this.participant.finish(due.causes);
    this.countTimer(due, -1);
  }

  /** The mailbox has no turn pending any more. */
  private release(mailbox: Mailbox): void {
    mailbox.subject = undefined;
    if (mailbox.record) {
      mailbox.record = undefined;
      this.recorded.delete(mailbox.slot);
      this.countRecord(mailbox, 0);
    }
    this.onTurnEnded();
    if (!mailbox.isEmpty) return this.ready.push(mailbox);
    this.mailboxes.delete(mailbox.slot);
    this.actor.state.unpin(mailbox.slot);
  }

  private cycle(frame: Frame): KeyloomError {
    return new KeyloomError(
      'ASK_CYCLE',
      `Key ${show(frame.key())} of actor ${show(this.actor.spec.name)} was asked by a turn that it is waiting for, so neither could end. ` +
        'Use ctx.send for one of the two, or pass what is needed in the message.',
    );
  }

  /** Only the turn itself can free these bytes, so they count toward the hard cap and close no entrance. */
  private countRecord(mailbox: Mailbox, bytes: number): void {
    const change = bytes - mailbox.recordBytes;
    if (change === 0) return;
    mailbox.recordBytes = bytes;
    this.queuedBytes += change;
    this.participant.mesh.congestion.addParked(change);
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
