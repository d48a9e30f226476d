/** Aggregates that take a value from the record, and check it, before they touch the accumulator. */
import { KeyloomError, show } from '../checks/errors.js';
import { checkFunction } from '../checks/options.js';
import type { Aggregate } from '../state/handles.js';

/** `add` in two halves, so that several aggregates can all accept a record before any has changed. */
export interface Halves<In, Value, Accumulator> {
  /** Throws if the record is bad. */
  measure(record: In): Value;
  fold(value: Value, accumulator: Accumulator, record: In): Accumulator;
}

/** By `add`, so that an aggregate which is spread into another keeps its halves only while it keeps its `add`. */
const halvesByAdd = new WeakMap<object, Halves<never, unknown, unknown>>();

export function measured<In, Value, A, Out>(
  parts: Halves<In, Value, A> & Omit<Aggregate<In, A, Out>, 'add'>,
): Aggregate<In, A, Out> {
  const { measure, fold, ...rest } = parts;
  const add = (record: In, accumulator: A): A => fold(measure(record), accumulator, record);
  halvesByAdd.set(add, parts);
  return { anyOrder: true, ...rest, add };
}

export function halvesOf<In, A>({
  add,
}: {
  add: (record: In, accumulator: A) => A;
}): Halves<In, unknown, A> | undefined {
  return halvesByAdd.get(add) as Halves<In, unknown, A> | undefined;
}

/** For comparing: any number but NaN. */
export function rankFrom<In>(aggregate: string, of: (record: In) => number): (record: In) => number {
  checkFunction(`What aggregates.${aggregate} is given to read a record`, of);
  return (record) => {
    const value: unknown = of(record);
    if (typeof value === 'number' && !Number.isNaN(value)) return value;
    throw badValue(aggregate, 'a number', value);
  };
}

/** For adding up. One infinity would hide all other records, and two may make NaN. */
export function amountFrom<In>(aggregate: string, of: (record: In) => number): (record: In) => number {
  checkFunction(`What aggregates.${aggregate} is given to read a record`, of);
  return (record) => {
    const value = of(record);
    if (Number.isFinite(value)) return value;
    throw badValue(aggregate, 'a finite number', value);
  };
}

export function badValue(aggregate: string, expected: string, value: unknown): KeyloomError {
  return new KeyloomError(
    'BAD_VALUE',
    `aggregates.${aggregate} needs ${expected} from each record, but got ${show(value)}. ` +
      'Check that the field exists, convert it, or filter such records out.',
  );
}
