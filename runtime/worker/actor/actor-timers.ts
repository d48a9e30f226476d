/** Changes the timers of one actor's keys, as its turns have asked. All of it works on the open row. */
import type { KeyedState } from '../../state/keyed-state.js';
import { isRepeating, nextTick, repetitionOf } from '../../time/repeating.js';
import { MAX_SPINS } from '../../time/timer-queue.js';
import { type Domain, EVENT, PROCESSING, type TimerTable } from '../../time/timer-table.js';
import { Status } from '../../time/watermark-merge.js';
import type { ActorTime } from './actor-time.js';

export interface TimerChange {
  readonly isSet: boolean;
  readonly domain: Domain;
  readonly timestamp: number;
  readonly tag: string | undefined;
}

/** The timer that a turn fires. */
export interface Firing {
  readonly domain: Domain;
  readonly timestamp: number;
  readonly tag: string | undefined;
  readonly spins: number;
}

/** The turn that asks for the changes. */
export interface TimerSetter {
  readonly firing: Firing | undefined;
  readonly timestamp: number;
  readonly isFromTimer: boolean;
}

export class ActorTimers {
  /** How many were dropped so that the drain could end. */
  dropped = 0;
  /** Whether an event-time timer that is due has been set since `beginRun`. It should fire before the next message. */
  hasSetDueTimer = false;
  /** How many timers have set one that was due already, since the watermark last moved. */
  private rearms = 0;
  private readonly table: TimerTable;

  constructor(
    private readonly state: KeyedState,
    private readonly time: ActorTime,
    /** The highest event time that each participant has read. */
    private readonly highestTimestamps: Float64Array,
    /** Whether timers that set timers are known to come to an end, as those of a window do. They then need no guard. */
    private readonly hasFiniteChains: boolean,
  ) {
    this.table = state.timers;
  }

  /** Whether keys keep setting timers that are due already. */
  get isSpinning(): boolean {
    return this.rearms >= MAX_SPINS;
  }

  beginRun(): void {
    this.hasSetDueTimer = false;
  }

  noteWatermark(): void {
    this.rearms = 0;
  }

  apply(changes: readonly TimerChange[], setter: TimerSetter): void {
    for (let index = 0; index < changes.length; index++) {
      const change = changes[index];
      if (index + 1 < changes.length && this.postpone(change, changes[index + 1])) index++;
      else if (change.isSet) this.set(change, setter);
      else this.remove(change);
    }
  }

  /** For a timer that has fired. One that repeats is set again, whatever becomes of its turn. */
  retire(firing: Firing): void {
    this.remove(firing);
    if (!isRepeating(firing.tag)) return;
    const { domain, tag } = firing;
    const timestamp = nextTick(firing.timestamp, repetitionOf(tag)!.everyMs, this.time.now);
    this.set({ isSet: true, domain, timestamp, tag }, { firing, timestamp: NaN, isFromTimer: false });
  }

  /** The timer need not exist. One that repeats is found by its tag, since it may have been set again meanwhile. */
  remove({ domain, timestamp, tag }: Firing | TimerChange): void {
    const { state, table } = this;
    const timer = table.find(state.slot, domain, timestamp, tag) || (isRepeating(tag) ? this.findByTag(tag!) : 0);
    if (timer === 0) return;
    table.remove(timer);
    state.touchTimers();
  }

  private findByTag(wanted: string): number {
    const { state, table } = this;
    let found = 0;
    table.forEach(state.slot, (domain, timestamp, tag) => {
      if (tag === wanted) found = table.find(state.slot, domain, timestamp, tag);
    });
    return found;
  }

  /** Returns whether the two changes move one timer to a later time that is not due, and have been made. */
  private postpone(old: TimerChange, { isSet, domain, timestamp, tag }: TimerChange): boolean {
    const { state, table, time } = this;
    if (old.isSet || !isSet || old.domain !== domain || old.tag !== tag || old.timestamp >= timestamp) return false;
    if (timestamp <= (domain === EVENT ? time.watermark : time.now)) return false;
    const timer = table.find(state.slot, domain, old.timestamp, tag);
    if (timer === 0 || !table.postpone(timer, timestamp)) return false;
    state.touchTimers();
    return true;
  }

  private set({ domain, timestamp, tag }: TimerChange, setter: TimerSetter): void {
    const { state, table, time } = this;
    const isTrusted = this.hasFiniteChains && setter.firing !== undefined;
    const isDraining = domain === EVENT && time.status === Status.ended && setter.isFromTimer && !isTrusted;
    if (isDraining && !this.survivesDrain(setter.timestamp, timestamp)) {
      this.dropped++;
      return;
    }
    const now = domain === EVENT ? time.watermark : time.now;
    if (domain === PROCESSING) table.queues[domain].follow(now);
    let spins = 0;
    if (timestamp <= now) {
      if (domain === PROCESSING) table.queues[domain].catchUp(now);
      else this.hasSetDueTimer = true;
      const firing = isTrusted ? undefined : setter.firing;
      if (firing) this.rearms++;
      // Event-time timers that move forward get to the watermark in the end, and it must wait for them.
      if (firing && (domain === PROCESSING || firing.domain === PROCESSING || timestamp <= firing.timestamp))
        spins = firing.spins + 1;
    }
    if (table.add(state.slot, domain, timestamp, tag, spins)) state.touchTimers();
  }

  /** The rule that lets the drain end although a handler re-arms forever. */
  private survivesDrain(setter: number, timestamp: number): boolean {
    return timestamp > setter && this.highestTimestamps.some((highest) => setter <= highest);
  }
}
