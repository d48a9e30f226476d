/** Flows: the steps that take records from a source or an output to an actor or a sink. */
import { actorSpec, type ActorSpec, commandOf } from './actor.js';
import { type Duration, durationMs } from './checks/duration.js';
import { KeyloomError, show } from './checks/errors.js';
import { checkFunction, checkOptions } from './checks/options.js';
import type { Key } from './keys.js';
import { type Output, outputSpec, type OutputSpec } from './output.js';
import type { Recipient } from './recipient.js';
import type { Sink, SinkSpec } from './sink.js';
import type { Source, SourceSpec } from './source.js';

export interface Flow<T> {
  map<U>(transform: (record: T) => U): Flow<U>;
  flatMap<U>(transform: (record: T) => Iterable<U>): Flow<U>;
  filter<U extends T>(keep: (record: T) => record is U): Flow<U>;
  filter(keep: (record: T) => boolean): Flow<T>;
  /**
   * Gives records their event time. Each split's watermark trails its highest timestamp by `outOfOrder` + 1 ms. A record
   * that is more than `maxAhead` (default '1d') past both that and the clock moves no watermark.
   */
  eventTime(
    timestampOf: (record: T) => number | Date,
    options?: {
      outOfOrder?: Duration | undefined;
      idleAfter?: Duration | undefined;
      maxAhead?: Duration | false | undefined;
    },
  ): Flow<T>;
  keyBy(keyOf: (record: T) => Key): { to(actor: Recipient<T>): Route };
  broadcastTo(actor: { readonly types?: { broadcast: (message: T) => void } }): Route;
  into(sink: Sink<T>): Route;
}

/** A finished flow, for the `flows` of an app. */
export interface Route {
  readonly kind: 'route';
}

type Callback = (record: unknown) => unknown;

export interface EventTimeStep {
  readonly kind: 'eventTime';
  readonly callback: Callback;
  readonly outOfOrderMs: number;
  readonly idleAfterMs: number;
  /** Undefined if it was not given. */
  readonly maxAheadMs: number | undefined;
}
export type Step = EventTimeStep | { readonly kind: 'map' | 'flatMap' | 'filter'; readonly callback: Callback };

export type Target =
  | {
      readonly kind: 'keyed';
      readonly actor: ActorSpec;
      readonly command: string | undefined;
      readonly keyOf: Callback;
    }
  | { readonly kind: 'broadcast'; readonly actor: ActorSpec }
  | { readonly kind: 'sink'; readonly sink: SinkSpec };

/** A route as the runtime sees it. */
export interface RouteSpec extends Route {
  readonly origin: SourceSpec | OutputSpec;
  readonly steps: readonly Step[];
  readonly target: Target;
}

/** Starts a flow. */
export function from<T>(origin: Source<T> | Output<T>): Flow<T> {
  const kind: unknown = origin?.kind;
  if (kind === 'source' || kind === 'input') return flowOf(origin as SourceSpec, []);
  if (kind === 'output') return flowOf(outputSpec('from()', origin), []);
  throw badFlow(`from() needs a source, an input or an actor's output, but was given ${show(origin)}.`);
}

function flowOf<T>(origin: RouteSpec['origin'], steps: readonly Step[]): Flow<T> {
  const then = <U>(step: Step): Flow<U> => {
    checkFunction(`The argument of ${step.kind}()`, step.callback);
    return flowOf(origin, [...steps, step]);
  };
  const end = (target: Target): RouteSpec => ({ kind: 'route', origin, steps, target });

  return {
    map: (callback) => then({ kind: 'map', callback: callback as Callback }),
    flatMap: (callback) => then({ kind: 'flatMap', callback: callback as Callback }),
    filter: (callback: unknown) => then<T>({ kind: 'filter', callback: callback as Callback }),
    eventTime(callback, options = {}) {
      if (steps.some((step) => step.kind === 'eventTime')) throw badFlow('A flow takes eventTime() once. Remove one.');
      checkOptions('eventTime', options, ['outOfOrder', 'idleAfter', 'maxAhead']);
      const { outOfOrder = 0, idleAfter, maxAhead } = options;
      return then({
        kind: 'eventTime',
        callback: callback as Callback,
        outOfOrderMs: durationMs('outOfOrder', outOfOrder),
        idleAfterMs: idleAfter === undefined ? Infinity : durationMs('idleAfter', idleAfter, 1),
        maxAheadMs:
          maxAhead === undefined ? undefined : maxAhead === false ? Infinity : durationMs('maxAhead', maxAhead),
      });
    },
    keyBy(keyOf) {
      checkFunction('The argument of keyBy()', keyOf);
      return {
        to: (actor) =>
          end({
            kind: 'keyed',
            actor: actorSpec('to()', actor),
            command: commandOf('to()', actor),
            keyOf: keyOf as Callback,
          }),
      };
    },
    broadcastTo: (actor) => end({ kind: 'broadcast', actor: checkBroadcastable(actorSpec('broadcastTo()', actor)) }),
    into(sink) {
      if (sink?.kind === 'sink') return end({ kind: 'sink', sink: sink as SinkSpec });
      throw badFlow(`into() needs a sink, but was given ${show(sink)}. To reach an actor, use keyBy(...).to(actor).`);
    },
  };
}

export function checkBroadcastable(actor: ActorSpec): ActorSpec {
  if (actor.definition.onBroadcast) return actor;
  throw new KeyloomError('NO_HANDLER', `Actor ${show(actor.name)} cannot take broadcasts. Give it an onBroadcast.`);
}

function badFlow(message: string): KeyloomError {
  return new KeyloomError('BAD_FLOW', message);
}
