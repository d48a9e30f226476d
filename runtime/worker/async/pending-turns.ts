/** The turns of one async actor that have begun and not ended: their deadlines, their calls, and their `concurrency`. */
import type { Timeline } from '../../time/clock.js';
import { Queue } from '../../transport/queue.js';
import type { ThreadServices } from '../thread-services.js';
import type { TurnSetting } from '../turns/turns.js';
import type { AsyncTurn } from './async-turn.js';
import type { CallDesk } from './calls/call-desk.js';
import type { TurnCalls, Wait } from './calls/turn-calls.js';
import type { Job, JobSetting } from './job.js';
import { Line } from './line.js';

const TURNS_PER_STEP = 64;
/** A turn that makes a call needs attention three times: to make it, to be given its outcome, and to end. */
const ATTENTIONS_PER_STEP = 3 * TURNS_PER_STEP;

const STARTS_WHILE_ASKING = 32;

export class PendingTurns implements JobSetting {
  readonly freeTime: Timeline;
  /** How many wait for each. One that waits for a step and an ask counts for the step. */
  readonly waiting: Record<Wait, number> = { ask: 0, step: 0, retry: 0 };
  /** Those that have waited for nothing, in the order of their deadlines, give or take the time for which each has held the thread. */
  private readonly plain = new Line<Job>();
  /** Each of these has an alarm of its own while its timeout runs. */
  private readonly others = new Line<Job>();
  private readonly stirred = new Queue<Job>();
  /** Those that have an outcome to be given in the thread's next step. */
  private deferred: Job[] = [];
  /** Those that have given their place up to wait, and want it back. They come before new turns. */
  private readonly returning = new Queue<Job>();
  private freePlaces: number;
  private steps = 0;
  /** In this step of the thread. */
  private started = 0;
  private ended = 0;

  constructor(
    readonly actor: TurnSetting,
    readonly desk: CallDesk,
    private readonly services: ThreadServices,
    private readonly listener: { onAttend(job: Job): void; onEnd(job: Job): void },
  ) {
    this.freeTime = services.participant.freeTime;
    this.freePlaces = actor.spec.async!.concurrency;
  }

  get size(): number {
    return this.plain.size + this.others.size;
  }

  get hasRoom(): boolean {
    return this.freePlaces > 0 && this.returning.length === 0;
  }

  /**
   * How many to start now. Few while others wait to end, or for answers that come only in a later step of the thread.
   * Otherwise so many would be alive at once that they leave the processor's cache, and survive collections.
   */
  get startsAllowed(): number {
    if (this.waiting.ask >= STARTS_WHILE_ASKING) return STARTS_WHILE_ASKING - this.started;
    return this.stirred.length === 0 ? 2 * TURNS_PER_STEP : TURNS_PER_STEP / 8;
  }

  get oldest(): Job | undefined {
    return this.plain.first ?? this.others.first;
  }

  /** In free time. */
  get nextDeadline(): number {
    return Math.min(this.plain.first?.turn!.deadline ?? Infinity, this.desk.deadlines.earliest);
  }

  /** There must be room. A turn that was restored in the wait for a retry goes on waiting. */
  add(job: Job, deadline: number): void {
    // So that a step follows, should `startsAllowed` hold others back in this one.
    if (++this.started === STARTS_WHILE_ASKING) this.services.driver.wake();
    if (job.record?.delay) return this.delay(job);
    this.takePlace(job);
    this.run(job, deadline);
  }

  stir(job: Job): void {
    if (job.isStirred) return;
    job.isStirred = true;
    this.stirred.push(job);
    this.services.driver.wake();
  }

  /** All promises that the thread's last step settled have run on. */
  beginStep(): void {
    this.steps++;
    this.started = 0;
    if (this.deferred.length > 0) for (const job of this.deferred.splice(0)) this.stir(job);
  }

  /** For when only one is pending. */
  charge(ms: number): void {
    this.oldest?.turn?.charge(ms);
  }

  expireOverdue(): void {
    const now = this.freeTime.now();
    for (let job = this.plain.first; job && job.turn!.deadline <= now; job = job.behind) job.turn!.expire();
    this.desk.deadlines.ringUpTo(now);
  }

  /** Returns whether it did anything. */
  step(): boolean {
    const { stirred, returning } = this;
    if (this.size > 0) this.expireOverdue();
    let work = 0;
    for (this.ended = 0; work < ATTENTIONS_PER_STEP && this.ended < TURNS_PER_STEP; work++) {
      const returns = this.freePlaces > 0 && returning.length > 0;
      const job = returns ? returning.shift() : stirred.shift();
      if (!job) break;
      if (!returns) job.isStirred = false;
      else if (job.place === 'wanted') this.takePlace(job);
      if (job.place !== 'over') this.attend(job);
    }
    return work > 0;
  }

  private run(job: Job, deadline: number): void {
    this.plain.add(job);
    job.ranIn = this.steps;
    job.run(deadline);
  }

  private attend(job: Job): void {
    const { turn } = job;
    this.listener.onAttend(job);
    if (!turn) return this.retry(job);
    const { calls, ending } = turn;
    calls?.sendAsks();
    if (ending) calls?.close('error' in ending);
    // A turn ends only after its steps, so that none which the outside has seen is left without an outcome.
    if (ending && !calls?.waitsFor) this.finish(job);
    else if (calls) this.advance(job, turn, calls);
  }

  private advance(job: Job, turn: AsyncTurn, calls: TurnCalls): void {
    if (this.plain.delete(job)) this.others.add(job);
    if (calls.isParked) this.giveUpPlace(job);
    const mayGoOn = calls.isParked || this.reclaimPlace(job);
    if (mayGoOn) calls.startSteps();
    if (mayGoOn && !turn.ending && calls.hasOutcome) {
      if (job.ranIn !== this.steps) calls.deliver();
      job.ranIn = this.steps;
      if (calls.hasOutcome && this.deferred.push(job) === 1) this.services.driver.wake();
    }
    this.noteWait(job, calls.waitsFor);
    const isWaiting = !mayGoOn || calls.waitsFor !== undefined || calls.hasOutcome;
    turn.setWaiting(isWaiting);
    this.desk.deadlines.cancel(job.alarm);
    if (!isWaiting) job.alarm = this.desk.deadlines.add(turn.deadline, () => turn.expire());
  }

  private finish(job: Job): void {
    if (!this.plain.delete(job)) this.others.delete(job);
    this.desk.deadlines.cancel(job.alarm);
    this.giveUpPlace(job);
    this.noteWait(job, undefined);
    this.ended++;
    if (!job.conclude()) return this.delay(job);
    job.place = 'over';
    this.listener.onEnd(job);
  }

  private delay(job: Job): void {
    this.others.add(job);
    this.noteWait(job, 'retry');
    this.desk.afterDelay(job.record!, () => this.stir(job));
  }

  private retry(job: Job): void {
    if (job.record!.delay) return;
    this.noteWait(job, undefined);
    if (!this.reclaimPlace(job)) return;
    this.others.delete(job);
    this.run(job, this.freeTime.now() + this.actor.spec.async!.timeoutMs);
  }

  private takePlace(job: Job): void {
    job.place = 'held';
    this.freePlaces--;
  }

  /** Returns whether it has a place. If not, it is attended to again once it has. */
  private reclaimPlace(job: Job): boolean {
    if (job.place === 'given up' && this.hasRoom) this.takePlace(job);
    else if (job.place === 'given up') {
      job.place = 'wanted';
      this.returning.push(job);
    }
    return job.place === 'held';
  }

  private giveUpPlace(job: Job): void {
    if (job.place === 'held') this.freePlaces++;
    job.place = 'given up';
  }

  private noteWait(job: Job, wait: Wait | undefined): void {
    if (job.waitsFor) this.waiting[job.waitsFor]--;
    if (wait) this.waiting[wait]++;
    job.waitsFor = wait;
  }
}
