/** What a handler uses to read and write state. */
import type { Hook } from '../checks/options.js';

export interface ValueState<T, Missing = undefined> {
  value(): T | Missing;
  /** Writing `null` or `undefined` is the same as `clear`. */
  update(value: T | null | undefined): void;
  clear(): void;
}

export interface ListState<T> {
  get(): readonly T[];
  add(item: T): void;
  addAll(items: Iterable<T>): void;
  /** Replaces all items. */
  update(items: Iterable<T>): void;
  size(): number;
  clear(): void;
}

/** The handle of a list that is `frozen`. */
export interface FrozenList<T> extends ListState<T> {
  /** Removes and returns up to `count` of the oldest items, and reads no others. */
  take(count: number): T[];
}

/** `1` and `'1'` are different map keys. Entries come in no particular order. */
export interface MapState<K extends string | number, V> {
  get(key: K): V | undefined;
  put(key: K, value: V): void;
  putAll(entries: Iterable<readonly [K, V]>): void;
  contains(key: K): boolean;
  remove(key: K): void;
  entries(): Iterable<[K, V]>;
  keys(): Iterable<K>;
  values(): Iterable<V>;
  isEmpty(): boolean;
  clear(): void;
}

export interface AggregatingState<In, Out> {
  add(input: In): void;
  get(): Out | undefined;
  clear(): void;
}

export type ReducingState<T> = AggregatingState<T, T>;

/** Folds inputs into an accumulator, which is what gets stored. */
export interface Aggregate<In, Accumulator, Out> {
  createAccumulator(): Accumulator;
  add(input: In, accumulator: Accumulator): Accumulator;
  getResult(accumulator: Accumulator): Out;
  /** It may change or keep either argument. */
  merge?: Hook<[a: Accumulator, b: Accumulator], Accumulator>;
  /** Promises that order does not matter, and needs `merge`. Windows may then add records up in parts. */
  anyOrder?: boolean | undefined;
}
