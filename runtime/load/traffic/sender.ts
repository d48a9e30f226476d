/**
 * Sends a scenario's messages, flat out or on a schedule, and times them.
 *
 * On a schedule, a message's latency counts from when it was due, however late the sender came to it. Where timing costs
 * extra, it times one message after a random number of others, and that one stands for them all.
 */
import { KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import { Deferred } from '../../host/deferred.js';
import { Random } from '../../testing/random.js';
import type { Plan } from '../plan.js';
import { Backlog } from './backlog.js';
import { KeyStream } from './key-stream.js';
import type { Pacer } from './pacer.js';
import type { Target } from './target.js';

export interface Listener {
  /** `weight` messages are handled. The one that was timed was due at `dueAt`, which is undefined if it had no turn. */
  onHandled(weight: number, now: number, dueAt: number | undefined): void;
  onRejected(error: unknown): void;
}

/** Enough to put five samples into a stall of a millisecond, and few enough to cost the host little. */
const SAMPLES_PER_SECOND = 5000;
/**
 * Per thread, for slow turns flat out. Each sample then wakes a host that has nothing else to do, which at the full rate
 * of samples took an eighth off the throughput of busy cores.
 */
const SPARSE_SAMPLES_PER_SECOND = 100;
const MAX_SPARSE_GAP = 200;
/** How long it sends before the host may take in replies. Each pause costs the host some 0.1 ms, which matters flat out. */
const BURST_MS = { scheduled: 0.5, flatOut: 3 };
const MESSAGES_PER_CLOCK_READ = 512;
/** A sender that is behind its schedule goes on for this much longer, to catch up. */
const OVERTIME = 0.1;
const LEAST_BACKLOG_PER_THREAD = 8;
/** On a schedule, a stall of one thread should not hold up mail for the others before backpressure does. */
const SCHEDULED_BACKLOG_PERIODS = 10;

export class Sender {
  private readonly keys: KeyStream;
  private readonly backlog: Backlog;
  private readonly random: Random;
  /** How many messages it has made. */
  private index = 0;
  /** How many messages the next sample stands for, and how many of them come before it and are still to send. */
  private weight = 1;
  private untimed = 0;
  private isOpen = true;
  /** Since when the next message has waited under backpressure. */
  private heldSince: number | undefined = undefined;
  private progress: Deferred | undefined = undefined;

  constructor(
    private readonly plan: Pick<Plan, 'settings' | 'message' | 'key'>,
    private readonly threads: number,
    private readonly target: Target,
    private readonly pacer: Pacer,
    private readonly signal: AbortSignal,
  ) {
    const { concurrency, rate, seed } = plan.settings;
    this.keys = new KeyStream(plan.settings, plan.key);
    this.random = new Random(seed + 1);
    this.backlog = concurrency
      ? new Backlog(concurrency, 0)
      : new Backlog(LEAST_BACKLOG_PER_THREAD * threads, rate ? SCHEDULED_BACKLOG_PERIODS : 1);
  }

  /** Returns how many it sent, and how many more were due. Message `n` is due `n / rate` seconds after `startedAt`. */
  async send(startedAt: number, durationMs: number, listener: Listener): Promise<{ sent: number; unsent: number }> {
    const { pacer, backlog } = this;
    const { rate } = this.plan.settings;
    const schedule = new Schedule(this.index, startedAt, rate, durationMs);
    const endsAt = startedAt + durationMs * (rate ? 1 + OVERTIME : 1);
    [this.weight, this.untimed, this.isOpen, this.heldSince] = [1, 0, true, undefined];
    // However briefly it runs, it sends the first message.
    for (let now = startedAt; now < endsAt && this.index < schedule.end; now = pacer.now()) {
      this.signal.throwIfAborted();
      if (!this.isOpen) await pacer.waitFor(this.reopened(), endsAt - now);
      else if (backlog.isFull) await pacer.waitFor(this.nextProgress(), endsAt - now);
      else if (this.index >= schedule.dueBy(now)) await pacer.rest(schedule.dueAt(this.index) - now);
      else {
        this.burst(schedule, now, listener);
        const isCaughtUp = this.index >= schedule.dueBy(now);
        await pacer.yield();
        // Without a rest, a high rate would go out in batches so small that they keep both ends busy.
        if (isCaughtUp && !backlog.isFull) await pacer.rest(0);
      }
    }
    return { sent: this.index - schedule.first, unsent: rate ? schedule.end - this.index : 0 };
  }

  /** Resolves once every timed message is handled. */
  async finish(): Promise<void> {
    while (this.backlog.size > 0) await this.nextProgress();
  }

  private burst(schedule: Schedule, startedAt: number, listener: Listener): void {
    const due = schedule.dueBy(startedAt);
    const endsAt = startedAt + (schedule.isFlatOut ? BURST_MS.flatOut : BURST_MS.scheduled);
    do {
      // A stall may have filled a ring with messages of which none is timed. The one that it held up shows it.
      if (this.heldSince !== undefined) this.sendTimed(schedule, 1, listener);
      else if (this.untimed > 0) this.sendUntimed(Math.min(this.untimed, due - this.index, MESSAGES_PER_CLOCK_READ));
      else {
        this.sendTimed(schedule, this.weight, listener);
        this.drawNextSample();
      }
    } while (this.index < due && this.isOpen && !this.backlog.isFull && this.pacer.now() < endsAt);
  }

  /** The hot loop. */
  private sendUntimed(count: number): void {
    const { keys, target } = this;
    let sent = 0;
    let isOpen = true;
    for (; sent < count && isOpen; sent++) {
      const key = keys.next();
      isOpen = target.deliver(key, this.make(key, this.index + sent));
    }
    this.isOpen = isOpen;
    this.index += sent;
    this.untimed -= sent;
  }

  private sendTimed(schedule: Schedule, weight: number, listener: Listener): void {
    const { pacer, backlog } = this;
    const key = this.keys.next();
    const message = this.make(key, this.index);
    const sentAt = pacer.now();
    const dueAt = schedule.isFlatOut ? (this.heldSince ?? sentAt) : schedule.dueAt(this.index);
    const { isOpen, handled } = this.target.deliverTimed(key, message);
    this.isOpen = isOpen;
    this.heldSince = undefined;
    this.index++;
    backlog.size += weight;
    if (handled) return this.follow(handled, weight, sentAt, dueAt, listener);
    backlog.remove(weight, sentAt, undefined);
    listener.onHandled(weight, sentAt, undefined);
  }

  private follow(handled: Promise<unknown>, weight: number, sentAt: number, dueAt: number, listener: Listener): void {
    const { pacer, backlog } = this;
    const leave = (): number => {
      const now = pacer.now();
      backlog.remove(weight, now, now - sentAt);
      this.progress?.resolve();
      this.progress = undefined;
      return now;
    };
    handled.then(
      () => listener.onHandled(weight, leave(), dueAt),
      (error: unknown) => {
        leave();
        listener.onRejected(error);
      },
    );
  }

  /** A fixed gap could fall in step with a pattern in the messages, and always or never meet the slow ones. */
  private drawNextSample(): void {
    if (this.target.timesAll) return;
    const { rate } = this.plan.settings;
    const handled = Math.min(this.backlog.rate, rate ?? Infinity);
    const sparse = rate ? 1 : Math.min(MAX_SPARSE_GAP, handled / (SPARSE_SAMPLES_PER_SECOND * this.threads));
    const gap = Math.ceil(Math.max(1, sparse, handled / SAMPLES_PER_SECOND));
    this.untimed = this.random.below(2 * gap - 1);
    this.weight = this.untimed + 1;
  }

  private make(key: string, index: number): unknown {
    try {
      return this.plan.message(key, index);
    } catch (cause) {
      const message = `The scenario's message function threw for message ${index}: ${messageOf(cause)}`;
      throw new KeyloomError('SCENARIO_FAILED', message, { cause });
    }
  }

  private nextProgress(): Promise<void> {
    return (this.progress ??= new Deferred()).promise;
  }

  private async reopened(): Promise<void> {
    this.heldSince ??= this.pacer.now();
    await this.target.ready();
    this.isOpen = true;
  }
}

/** When the messages from index `first` up to `end` are due. Flat out, they all are. */
class Schedule {
  readonly isFlatOut: boolean;
  readonly end: number;
  private readonly perMs: number;

  constructor(
    readonly first: number,
    private readonly startedAt: number,
    rate: number | undefined,
    durationMs: number,
  ) {
    this.isFlatOut = rate === undefined;
    this.perMs = (rate ?? Infinity) / 1000;
    this.end = first + Math.ceil(((rate ?? Infinity) * durationMs) / 1000);
  }

  dueAt(index: number): number {
    return this.startedAt + (index - this.first) / this.perMs;
  }

  /** The index of the first message that is not due yet. */
  dueBy(now: number): number {
    if (this.isFlatOut) return Infinity;
    return Math.min(this.end, this.first + Math.floor((now - this.startedAt) * this.perMs) + 1);
  }
}
