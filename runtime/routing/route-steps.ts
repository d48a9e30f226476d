/**
 * The steps of a flow, each of which calls the next. They are cloned for each route, so that V8 compiles a whole flow
 * and its callbacks into one piece. See `cloneOf` for what they may not do.
 */
import type { RouteParts } from './parts/route-parts.js';
import type { RouteSplit } from './route-time.js';

/** `timestamp`, `lateBy` and `origin` are those of the turn that emitted the record, if one did. */
export type Onward = (record: unknown, split: RouteSplit, timestamp: number, lateBy: number, origin: number) => void;
export type Keyed = (record: unknown, key: unknown, timestamp: number, lateBy: number, origin: number) => void;
/** Takes a source's record into its routes. `splits` has one for each. */
export type Entry = (record: unknown, splits: readonly RouteSplit[]) => void;
export type EntryForBatch = (
  records: readonly unknown[],
  from: number,
  to: number,
  splits: readonly RouteSplit[],
) => void;

type Callback = (record: unknown) => unknown;

/** What steps leave to their route. */
export interface StepDuties {
  /** Makes a dead letter. `step` is the place in the flow of the one that failed. */
  fail(record: unknown, error: unknown, step: number, timestamp: number, origin: number): void;
  refusePromise(result: Promise<unknown>): never;
  /** For any result of `eventTime()` but whole milliseconds in range. */
  timestampOf(result: unknown): number;
  /** Moves the split's watermark, and returns how late the record is. */
  observe(split: RouteSplit, timestamp: number, origin: number): number;
}

export function batchStep(enter: Entry): EntryForBatch {
  return (records, from, to, splits) => {
    for (let at = from; at < to; at++) enter(records[at], splits);
  };
}

export function entryStep(next: Onward, route: number, otherRoutes: Entry): Entry {
  return (record, splits) => {
    next(record, splits[route], NaN, 0, 0);
    otherRoutes(record, splits);
  };
}

export function mapStep(transform: Callback, next: Onward, duties: StepDuties, step: number): Onward {
  return (record, split, timestamp, lateBy, origin) => {
    try {
      record = transform(record);
    } catch (error) {
      return duties.fail(record, error, step, timestamp, origin);
    }
    next(record, split, timestamp, lateBy, origin);
  };
}

export function flatMapStep(transform: Callback, next: Onward, duties: StepDuties, step: number): Onward {
  return (record, split, timestamp, lateBy, origin) => {
    let items: unknown[];
    try {
      items = [...(transform(record) as Iterable<unknown>)];
    } catch (error) {
      return duties.fail(record, error, step, timestamp, origin);
    }
    for (let index = 0; index < items.length; index++) next(items[index], split, timestamp, lateBy, origin);
  };
}

export function filterStep(keeps: Callback, next: Onward, duties: StepDuties, step: number): Onward {
  return (record, split, timestamp, lateBy, origin) => {
    try {
      const result = keeps(record);
      if (!result) return;
      if (result !== true && result instanceof Promise) duties.refusePromise(result);
    } catch (error) {
      return duties.fail(record, error, step, timestamp, origin);
    }
    next(record, split, timestamp, lateBy, origin);
  };
}

export function eventTimeStep(timeOf: Callback, next: Onward, duties: StepDuties, step: number): Onward {
  return (record, split, timestamp, _, origin) => {
    try {
      const result = timeOf(record);
      const isPlain = typeof result === 'number' && result > 0 && result <= 8.64e15;
      timestamp = isPlain ? Math.floor(result) : duties.timestampOf(result);
    } catch (error) {
      return duties.fail(record, error, step, timestamp, origin);
    }
    next(record, split, timestamp, duties.observe(split, timestamp, origin), origin);
  };
}

export function keyStep(keyOf: Callback, send: Keyed, duties: StepDuties, step: number): Onward {
  return (record, _, timestamp, lateBy, origin) => {
    let key: unknown;
    try {
      key = keyOf(record);
    } catch (error) {
      return duties.fail(record, error, step, timestamp, origin);
    }
    send(record, key, timestamp, lateBy, origin);
  };
}

export function partStep(parts: RouteParts, send: Keyed): Keyed {
  return (record, key, timestamp, lateBy, origin) => {
    if (!parts.add(key, record, timestamp, lateBy, origin)) send(record, key, timestamp, lateBy, origin);
  };
}
