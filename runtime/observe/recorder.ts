/**
 * Notes a system's counts once a second, so that a page has rates and their recent past as soon as it opens.
 * Asking that often also bounds how long a thread can be stuck between steps before the host notices.
 */
import { clearInterval, setInterval } from 'node:timers';
import type { Observed } from './observed.js';
import type { AskStatus, Status } from './status.js';

export const SPAN_MS = 120_000;
const PERIOD_MS = 1000;
/** A rate is the mean over about this long. */
const RATE_MS = 2000;

/** The counts that rates are made of. */
export interface Reading {
  /** The system's uptime. */
  readonly at: number;
  readonly actors: readonly number[];
  readonly sources: readonly number[];
  readonly sinks: readonly number[];
  readonly threads: readonly number[];
  /** By `askId`. */
  readonly asks: ReadonlyMap<string, AskStatus>;
}

export type CountOf = (reading: Reading) => number | undefined;

export class Recorder {
  /** Oldest first. */
  private readonly readings: Reading[] = [];
  private readonly timer: NodeJS.Timeout;

  constructor(observed: Observed) {
    this.timer = setInterval(() => void observed.status().then((status) => this.note(status)), PERIOD_MS).unref();
  }

  /** About `SPAN_MS` old, or else of the start. */
  get oldest(): Reading | undefined {
    return this.readings[0];
  }

  /** Per second, up to `now`. */
  rate(now: Reading, countOf: CountOf): number {
    const since = this.readings.findLast(({ at }) => now.at - at >= RATE_MS) ?? this.readings[0];
    return since ? rateBetween(since, now, countOf) : 0;
  }

  /** The rate in each of the last periods, with the time at which that ended. */
  trend(countOf: CountOf, periods = Infinity): [at: number, rate: number][] {
    const readings = this.readings.slice(-periods - 1);
    return readings.slice(1).map((reading, index) => [reading.at, rateBetween(readings[index], reading, countOf)]);
  }

  close(): void {
    clearInterval(this.timer);
  }

  private note(status: Status): void {
    const reading = readingOf(status);
    if (this.readings.length === 0) this.readings.push(zeroed(reading));
    if (this.readings.push(reading) > SPAN_MS / PERIOD_MS + 1) this.readings.shift();
  }
}

export function readingOf({ uptimeMs, actors, sources, sinks, threads, asks }: Status): Reading {
  return {
    at: uptimeMs,
    actors: actors.map(({ messages }) => messages),
    sources: sources.map(({ records }) => records),
    sinks: sinks.map(({ records }) => records),
    threads: threads.map(({ messages }) => messages),
    asks: new Map(asks.map((status) => [askId(status), status])),
  };
}

export function askId({ actor, command, caller }: AskStatus): string {
  return JSON.stringify([actor, command, caller]);
}

function zeroed({ actors, sources, sinks, threads }: Reading): Reading {
  const zeros = (counts: readonly number[]): number[] => counts.map(() => 0);
  return {
    at: 0,
    actors: zeros(actors),
    sources: zeros(sources),
    sinks: zeros(sinks),
    threads: zeros(threads),
    asks: new Map(),
  };
}

/** 0 for a thread that was not there at both times. */
function rateBetween(from: Reading, to: Reading, countOf: CountOf): number {
  const growth = (countOf(to) ?? NaN) - (countOf(from) ?? NaN);
  return to.at > from.at && growth > 0 ? Math.round((growth * 100_000) / (to.at - from.at)) / 100 : 0;
}
