/** What handlers and hooks are given. */
import type { Duration } from './checks/duration.js';
import type { Key } from './keys.js';
import type { OutputSchema } from './output.js';
import type { Recipient } from './recipient.js';
import type { Retry } from './retry.js';
import type { Handles, StateSchema } from './state/descriptors.js';

/** The `args` that were passed to `start`. */
export type Args = Readonly<Record<string, string | undefined>>;

export interface Timer {
  timestamp: number;
  domain: 'event' | 'processing';
  tag: string | undefined;
}

/** Registering the same domain, timestamp and tag twice for a key gives one timer. Timestamps are whole epoch ms. */
export interface Timers {
  registerEventTime(timestamp: number, tag?: string): void;
  deleteEventTime(timestamp: number, tag?: string): void;
  registerProcessingTime(timestamp: number, tag?: string): void;
  deleteProcessingTime(timestamp: number, tag?: string): void;
  /** Fires by the clock until it is cancelled, even after a turn that fails. Missed ticks fire once. One per tag. */
  repeat(tag: string, every: Duration): void;
  /** Deletes every timer of this key that has the tag, repeating or not. */
  cancel(tag: string): void;
  /** This key's timers with the changes of this turn, earliest first. One that repeats is shown as its next tick. */
  list(): Timer[];
}

export interface UserMetrics {
  counter(name: string): { inc(by?: number): void };
  gauge(name: string): { set(value: number): void };
}

export type Emitters<O extends OutputSchema> = {
  readonly [N in keyof O]: { emit(value: NonNullable<O[N]['types']>['output']): void };
};

export interface AskOptions {
  /** Default '30s'. */
  timeout?: Duration | undefined;
}

export interface StepOptions {
  retry?: Retry | undefined;
  /** Of each attempt. Default: the actor's. */
  timeout?: Duration | undefined;
}

/** One run of a step's work. */
export interface Attempt {
  /** The same for every attempt, across crashes. Give it to the service as an idempotency key. */
  readonly id: string;
  /** Counts from 1. */
  readonly number: number;
  /** Aborted once the attempt has run past its `timeout`. */
  readonly signal: AbortSignal;
}

/** One turn's view of its key. Destructure it freely, but do not keep it past the turn. */
export interface Context<S extends StateSchema, O extends OutputSchema, X = unknown> {
  readonly key: string;
  readonly args: Args;
  /** The result of `open` on this thread. */
  readonly resource: X;
  /** Aborted once an async turn has run past its `timeout`. */
  readonly signal: AbortSignal;
  readonly state: Handles<S>;
  readonly out: Emitters<O>;
  readonly timers: Timers;
  readonly metrics: UserMetrics;
  /** The event time of the message or event-time timer, or NaN. What the turn emits and sends carries it on. */
  readonly timestamp: number;
  /** -Infinity until the first watermark arrives. */
  readonly watermark: number;
  /** How many ms too late the message was, by the watermark of the split that it came from. 0 if it was on time. */
  readonly lateBy: number;
  /** Emits the message on the actor's `late` output, and counts it. */
  reportLate(): void;
  /** Processing time, in epoch ms. */
  readonly now: number;
  /** Sends to any actor of the app, this one too. Order holds per sender and key. Watermarks do not wait for it. */
  send<M>(to: Recipient<M>, key: Key, message: NoInfer<M>): void;
  /** In an async turn: resolves with the reply of another key. That handles the message exactly once, through crashes too. */
  ask<M, R>(to: Recipient<M, R>, key: Key, message: NoInfer<M>, options?: AskOptions): Promise<R>;
  /** In an async turn: a side effect. It starts only once this turn would run again after a crash, and its result is stored. */
  step<T>(name: string, work: (attempt: Attempt) => T | Promise<T>, options?: StepOptions): Promise<T>;
  /** Removes all state and timers of this key. */
  clear(): void;
}

/** The context of an actor's handlers, for functions that they call. */
export type ContextOf<A> = A extends {
  readonly types?: { state: infer S extends StateSchema };
  readonly outputs: infer O extends OutputSchema;
}
  ? Context<S, O>
  : never;

/** What hooks get: they run per thread, for no key. */
export interface ThreadContext<S extends StateSchema, X = unknown> {
  readonly resource: X;
  readonly thread: number;
  readonly threads: number;
  /** Whether this thread started from a checkpoint. */
  readonly isRestored: boolean;
  readonly args: Args;
  readonly state: Handles<S, 'thread'>;
  readonly metrics: UserMetrics;
}
