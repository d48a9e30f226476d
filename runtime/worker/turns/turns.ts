/** What an actor's runner needs from its way of running turns, be that synchronous or async. */
import type { Timer } from '../../../actors/context.js';
import { SPINS } from '../../time/timer-records.js';
import { type Domain, EVENT, type TimerTable } from '../../time/timer-table.js';
import type { Frame } from '../../transport/frame.js';
import type { Firing } from './turn.js';

export interface Turns {
  /** `frame` is valid only during the call. */
  receive(frame: Frame, slot: number, lateBy: number): void;
  /** The timer has been taken from its queue. */
  fire(timer: number, domain: Domain): void;
}

export function firingOf(timers: TimerTable, timer: number, domain: Domain): Firing {
  const { records } = timers;
  return { domain, timestamp: records.timestampOf(timer), tag: timers.tagOf(timer), spins: records.get(timer, SPINS) };
}

/** The timer as `onTimer` gets it. */
export function timerOf({ domain, timestamp, tag }: Firing): Timer {
  return { timestamp, domain: domain === EVENT ? 'event' : 'processing', tag };
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && value !== null && typeof (value as PromiseLike<unknown>).then === 'function';
}
