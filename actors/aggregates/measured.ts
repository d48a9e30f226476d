/** Aggregates that take a value from the record, and check it, before they touch the accumulator. */
import { KeyloomError, show } from '../checks/errors.js';
import { checkFunction } from '../checks/options.js';
import { cloneOf } from '../generate.js';
import type { Aggregate } from '../state/handles.js';

/** Gives what an accumulator may hold of a record: the record itself, or a copy if it belongs to someone else. */
export type Keep = <In>(record: In) => In;

/** `add` in two halves, so that several aggregates can all accept a record before any has changed. */
export interface Halves<In, Value, Accumulator> {
  /** Throws if the record is bad. */
  measure(record: In): Value;
  /** It never changes the record, and holds it only through `keep`. */
  fold(value: Value, accumulator: Accumulator, record: In, keep: Keep): Accumulator;
}

/** By `add`, so that an aggregate which is spread into another keeps its halves only while it keeps its `add`. */
const halvesByAdd = new WeakMap<object, Halves<never, unknown, unknown>>();
const gentleMerges = new WeakSet<object>();

const asItIs: Keep = (record) => record;

export function measured<In, Value, A, Out>(
  parts: Halves<In, Value, A> & Omit<Aggregate<In, A, Out>, 'add'>,
): Aggregate<In, A, Out> {
  const { measure, fold, ...rest } = parts;
  const add = joinHalves({ measure, fold }, asItIs);
  halvesByAdd.set(add, parts);
  return { anyOrder: true, ...rest, add };
}

/** Each has code of its own, so that V8 can inline both halves however many aggregates an app has. */
export function joinHalves<In, Value, A>(
  { measure, fold }: Halves<In, Value, A>,
  keep: Keep,
): (record: In, accumulator: A) => A {
  return cloneOf(bothHalves<In, Value, A>)(measure, fold, keep);
}

function bothHalves<In, Value, A>(
  measure: Halves<In, Value, A>['measure'],
  fold: Halves<In, Value, A>['fold'],
  keep: Keep,
): (record: In, accumulator: A) => A {
  return (record, accumulator) => fold(measure(record), accumulator, record, keep);
}

export function halvesOf<In, A>({
  add,
}: {
  add: (record: In, accumulator: A) => A;
}): Halves<In, unknown, A> | undefined {
  return halvesByAdd.get(add) as Halves<In, unknown, A> | undefined;
}

/** Marks a `merge` that changes neither argument, and whose result shares with them only what `add` never changes. */
export function gentle<Merge extends object>(merge: Merge): Merge {
  gentleMerges.add(merge);
  return merge;
}

export function mergesGently({ merge }: { merge?: object }): boolean {
  return merge !== undefined && gentleMerges.has(merge);
}

/** For comparing: any number but NaN. */
export function rankFrom<In>(aggregate: string, of: (record: In) => number): (record: In) => number {
  return numberFrom(aggregate, of, (value) => typeof value === 'number' && !Number.isNaN(value), 'a number');
}

/** For adding up. One infinity would hide all other records, and two may make NaN. */
export function amountFrom<In>(aggregate: string, of: (record: In) => number): (record: In) => number {
  return numberFrom(aggregate, of, Number.isFinite, 'a finite number');
}

function numberFrom<In>(
  aggregate: string,
  of: (record: In) => number,
  isGood: (value: unknown) => boolean,
  expected: string,
): (record: In) => number {
  checkFunction(`What aggregates.${aggregate} is given to read a record`, of);
  const refuse = (value: unknown): never => {
    throw badValue(aggregate, expected, value);
  };
  return cloneOf(checkedReader<In>)(of, isGood, refuse);
}

function checkedReader<In>(
  of: (record: In) => number,
  isGood: (value: unknown) => boolean,
  refuse: (value: unknown) => never,
): (record: In) => number {
  return (record) => {
    const value = of(record);
    return isGood(value) ? value : refuse(value);
  };
}

export function badValue(aggregate: string, expected: string, value: unknown): KeyloomError {
  return new KeyloomError(
    'BAD_VALUE',
    `aggregates.${aggregate} needs ${expected} from each record, but got ${show(value)}. ` +
      'Check that the field exists, convert it, or filter such records out.',
  );
}
