/** One turn of an async actor through all its attempts: what it handles, and what follows when a run of it ends. */
import { isKeyloomError } from '../../../actors/checks/errors.js';
import { mayRetry } from '../../../actors/retry.js';
import type { Timeline } from '../../time/clock.js';
import type { Deadline } from '../../time/deadlines.js';
import type { Causes } from '../../transport/causes.js';
import type { Frame } from '../../transport/frame.js';
import type { Firing } from '../actor/actor-timers.js';
import type { Admission } from '../actor/tickets.js';
import { timerOf, type TurnSetting } from '../turns/turns.js';
import { AsyncTurn, type Errand } from './async-turn.js';
import type { CallDesk } from './calls/call-desk.js';
import type { CallRecord } from './calls/call-record.js';
import { storeRecord } from './calls/stored-record.js';
import type { Wait } from './calls/turn-calls.js';
import type { InLine } from './line.js';
import type { Mailbox } from './mailbox.js';

/** What all jobs of one actor share. */
export interface JobSetting {
  readonly actor: TurnSetting;
  readonly desk: CallDesk;
  readonly freeTime: Timeline;
  stir(job: Job): void;
}

export class Job implements Errand, InLine<Job> {
  /** Undefined between attempts. */
  turn: AsyncTurn | undefined = undefined;
  lateBy = 0;
  watermark = -Infinity;
  admission: Admission | undefined = undefined;
  /** `PendingTurns` owns these five. With a place, it counts toward `concurrency`. */
  place: 'held' | 'given up' | 'wanted' | 'over' = 'given up';
  waitsFor: Wait | undefined = undefined;
  isStirred = false;
  /** The step of the thread in which its handler last got to run. */
  ranIn = 0;
  alarm: Deadline | undefined = undefined;
  line: object | undefined = undefined;
  ahead: Job | undefined = undefined;
  behind: Job | undefined = undefined;

  constructor(
    private readonly setting: JobSetting,
    readonly mailbox: Mailbox,
    readonly frame: Frame | undefined,
    readonly firing: Firing | undefined,
    readonly causes: Causes,
    /** Runs after the turn is committed, or has failed for good. */
    readonly after: () => void,
  ) {}

  get slot(): number {
    return this.mailbox.slot;
  }

  get record(): CallRecord | undefined {
    return this.mailbox.record;
  }

  openRecord(): CallRecord {
    return (this.mailbox.record ??= this.setting.desk.newRecord());
  }

  stir(): void {
    this.setting.stir(this);
  }

  /** Begins an attempt. `deadline` is in free time. */
  run(deadline: number): void {
    const { actor, desk, freeTime } = this.setting;
    this.turn = new AsyncTurn(actor, desk, freeTime, this, deadline);
    this.turn.start();
  }

  /** Commits or undoes the attempt, which must have settled. Returns false if another follows after a delay. */
  conclude(): boolean {
    const { frame, admission } = this;
    const { state, tickets } = this.setting.actor;
    const turn = this.turn!;
    let reply: Uint8Array | undefined;
    const ending = turn.conclude(admission && ((result) => (reply = tickets.encode(admission, result))));
    this.turn = undefined;
    if ('result' in ending) {
      this.openRow();
      turn.commit();
      if (admission) tickets.succeed(frame!, admission, reply);
      const unseen = turn.calls?.unseenError;
      if (unseen) this.setting.desk.reportUnseen(unseen);
      return true;
    }
    turn.undo();
    this.record?.goOn();
    let { error } = ending;
    try {
      if (this.triesAgain(error)) return false;
    } catch (thrown) {
      error = thrown;
    }
    this.openRow();
    state.commit();
    this.fail(error);
    return true;
  }

  private openRow(): void {
    const { state, timers } = this.setting.actor;
    state.enter(this.slot);
    if (!this.frame) timers.retire(this.firing!);
  }

  private triesAgain(error: unknown): boolean {
    const { actor, desk } = this.setting;
    const { retry } = actor.spec.async!;
    const isFutile =
      (isKeyloomError(error) && error.code === 'REPLAY_MISMATCH') ||
      (this.frame && !actor.commands.runsAppCode(this.frame.command));
    if (!retry || isFutile || !mayRetry(retry, (this.record?.failures ?? 0) + 1, error)) return false;
    const record = this.openRecord();
    desk.noteFailure(record, retry, record.id);
    // So that nothing which the next attempt reads as of its held time is cleaned up meanwhile.
    actor.state.setLent(this.slot, true);
    return true;
  }

  private fail(error: unknown): void {
    const { frame, admission, record, mailbox } = this;
    const { actor, desk } = this.setting;
    const { state, tickets, failures } = actor;
    const isIdempotent = admission?.idempotencyKey !== undefined;
    if (isIdempotent) mailbox.noteFailure(admission, error);
    const mayGoOn = record?.time !== undefined && (isIdempotent || failures.keepsLetter(frame));
    if (mayGoOn) {
      record.failures = 0;
      tickets.remembered.putRecord(state.table.keyOf(this.slot), record.id, storeRecord(record, null, desk.codec));
      if (admission) tickets.fail(frame!, admission, record.id);
    }
    const turn = mayGoOn ? record.id : undefined;
    if (frame) failures.ofMessage(frame, error, turn);
    else failures.ofTimer(state.table.textOf(this.slot), timerOf(this.firing!), error, turn);
  }
}
