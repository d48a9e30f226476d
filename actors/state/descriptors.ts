/** State descriptors: what an actor declares that it keeps. */
import type { Duration } from '../checks/duration.js';
import { KeyloomError } from '../checks/errors.js';
import {
  checkBoolean,
  checkChoice,
  checkFunction,
  checkHooks,
  checkInteger,
  checkName,
  checkObject,
  checkOptions,
  type Hook,
} from '../checks/options.js';
import type { Aggregate, AggregatingState, ListState, MapState, ReducingState, ValueState } from './handles.js';
import { type Ttl, type TtlSpec, ttlSpec } from './ttl.js';

export interface StateOptions<T> {
  ttl?: Duration | Ttl | undefined;
  /** Default 1. At start, `migrate` converts whatever was stored under a lower version. */
  version?: number | undefined;
  migrate?: Hook<[stored: unknown, storedVersion: number], T>;
  /** The name that this state was stored under. It may stay in the code for good. */
  renamedFrom?: string | undefined;
}

/** A handler gets a `Handle` for this state, and `system.state()` gives a `View` of it. */
export interface StateDescriptor<Handle, View, Scope extends 'key' | 'thread' = 'key'> {
  readonly types?: { handle: Handle; view: View; scope: Scope };
}

export type StateSchema = Record<string, StateDescriptor<unknown, unknown, 'key' | 'thread'>>;
type Types<D extends StateSchema[string]> = NonNullable<D['types']>;
export type Handles<S extends StateSchema, Scope = 'key' | 'thread'> = {
  readonly [N in keyof S as Types<S[N]>['scope'] extends Scope ? N : never]: Types<S[N]>['handle'];
};
export type StateView<S extends StateSchema> = {
  [N in keyof S as Types<S[N]>['scope'] extends 'key' ? N : never]: Types<S[N]>['view'];
};

export type KeyedKind = 'value' | 'list' | 'map' | 'reducing' | 'aggregating';
export type StateKind = KeyedKind | 'operator-list' | 'broadcast';

/** A descriptor as the runtime sees it. */
export interface StateSpec {
  readonly types?: undefined;
  readonly stateKind: StateKind;
  readonly version: number;
  readonly migrate?: (stored: unknown, storedVersion: number) => unknown;
  readonly renamedFrom?: string;
  /** What errors call it in place of its name, if it is a window's, and so has a name that the user does not know. */
  readonly label?: string;
  readonly ttl?: TtlSpec;
  readonly default?: unknown;
  readonly maxLength?: number;
  readonly reduce?: (a: unknown, b: unknown) => unknown;
  readonly aggregate?: Aggregate<unknown, unknown, unknown>;
  readonly redistribute?: 'even-split' | 'union';
  /** See `frozen`. */
  readonly isFrozen?: true;
}

/** One value per key. Until it is written, and once it has expired, each key reads its own copy of `default`. */
export function valueState<T>(options: StateOptions<T> & { default: T }): StateDescriptor<ValueState<T, never>, T>;
export function valueState<T>(options?: StateOptions<T>): StateDescriptor<ValueState<T>, T | undefined>;
export function valueState(options: StateOptions<unknown> & { default?: unknown } = {}): StateSpec {
  return { ...keyed('value', options, ['default']), default: options.default };
}

/** A list per key. Past `maxLength`, the oldest items go. */
export function listState<T>(
  options?: StateOptions<T> & { maxLength?: number | undefined },
): StateDescriptor<ListState<T>, T[]>;
export function listState(options: StateOptions<unknown> & { maxLength?: number } = {}): StateSpec {
  const spec = keyed('list', options, ['maxLength']);
  if (options.maxLength === undefined) return spec;
  return { ...spec, maxLength: checkInteger('maxLength of listState', options.maxLength, 1) };
}

/** A map per key. */
export function mapState<K extends string | number, V>(
  options: StateOptions<V> = {},
): StateDescriptor<MapState<K, V>, Map<K, V>> {
  return keyed('map', options);
}

/** One value per key, combined with each added value by `reduce`. */
export function reducingState<T>(
  reduce: (a: T, b: T) => T,
  options?: StateOptions<T>,
): StateDescriptor<ReducingState<T>, T | undefined>;
export function reducingState(reduce: StateSpec['reduce'], options: StateOptions<unknown> = {}): StateSpec {
  checkFunction('The first argument of reducingState', reduce);
  return { ...keyed('reducing', options), reduce };
}

/** One accumulator per key. */
export function aggregatingState<In, Accumulator, Out>(
  aggregate: Aggregate<In, Accumulator, Out>,
  options?: StateOptions<Accumulator>,
): StateDescriptor<AggregatingState<In, Out>, Out | undefined>;
export function aggregatingState(aggregate: StateSpec['aggregate'], options: StateOptions<unknown> = {}): StateSpec {
  checkAggregate('aggregatingState', aggregate);
  return { ...keyed('aggregating', options), aggregate };
}

/** One list per thread, which all its keys share. `redistribute` says how a restore deals the items out. */
export function operatorListState<T>(options?: {
  redistribute?: 'even-split' | 'union' | undefined;
}): StateDescriptor<ListState<T>, never, 'thread'>;
export function operatorListState(options: Pick<StateSpec, 'redistribute'> = {}): StateSpec {
  checkOptions('operatorListState', options, ['redistribute']);
  const { redistribute = 'even-split' } = options;
  checkChoice('redistribute of operatorListState', redistribute, ['even-split', 'union']);
  return { stateKind: 'operator-list', version: 1, redistribute };
}

/** A map that is the same on every thread. Every handler may read it, and only `onBroadcast` may write it. */
export function broadcastState<K extends string | number, V>(): StateDescriptor<MapState<K, V>, never, 'thread'>;
export function broadcastState(): StateSpec {
  return { stateKind: 'broadcast', version: 1 };
}

/**
 * For the package's own synchronous actors. It promises that no turn changes an entry in place, and that an entry is
 * made of numbers and at most one message, one level down. A message is a private copy that has been checked already.
 */
export function frozen<D extends StateSchema[string]>(descriptor: D): D {
  return { ...descriptor, isFrozen: true };
}

export function isKeyed(kind: StateKind): kind is KeyedKind {
  return kind !== 'operator-list' && kind !== 'broadcast';
}

export function checkAggregate(where: string, aggregate: Aggregate<never, unknown, unknown> | undefined): void {
  checkObject(`The aggregate of ${where}`, aggregate);
  for (const name of ['createAccumulator', 'add', 'getResult'] as const) {
    checkFunction(`${name} in the aggregate of ${where}`, aggregate[name]);
  }
  checkHooks(`the aggregate of ${where}`, aggregate, ['merge']);
  if (!checkBoolean(`anyOrder in the aggregate of ${where}`, aggregate.anyOrder ?? false) || aggregate.merge) return;
  throw new KeyloomError(
    'BAD_OPTION',
    `The aggregate of ${where} is anyOrder, and has no merge. Give it merge(a, b), or remove anyOrder.`,
  );
}

function keyed(stateKind: KeyedKind, options: StateOptions<unknown>, more: readonly string[] = []): StateSpec {
  const where = `${stateKind}State`;
  checkOptions(where, options, [...more, 'ttl', 'version', 'migrate', 'renamedFrom']);
  if (options.renamedFrom !== undefined) checkName(`renamedFrom of ${where}`, options.renamedFrom);
  checkHooks(where, options, ['migrate']);
  return {
    stateKind,
    version: checkInteger(`version of ${where}`, options.version ?? 1, 1),
    migrate: options.migrate,
    renamedFrom: options.renamedFrom,
    ttl: options.ttl === undefined ? undefined : ttlSpec(`the ttl of ${where}`, options.ttl),
  };
}
