/** The running system, as users see it. */
import type { Writable } from 'node:stream';
import type { EventEmitter } from 'eventemitter3';
import type { Duration } from '../../actors/checks/duration.js';
import type { Key } from '../../actors/keys.js';
import type { DeadLetter, Output } from '../../actors/output.js';
import type { Recipient } from '../../actors/recipient.js';
import type { Input } from '../../actors/source.js';
import type { StateSchema, StateView } from '../../actors/state/descriptors.js';
import type { CheckpointInfo } from './checkpoints/coordinator.js';
import type { Metrics } from './status/metrics.js';
import type { SystemEvents } from './supervision/supervisor.js';

export interface AskOptions {
  durable?: boolean | undefined;
  signal?: AbortSignal | undefined;
  /** Asks to one key with the same one run one turn, and all get its reply. */
  idempotencyKey?: string | undefined;
}

export interface System extends EventEmitter<SystemEvents>, AsyncDisposable {
  /** Copies the message and accepts it. If it returns false, await `ready()` before sending more. */
  send<M>(to: Recipient<M>, key: Key, message: NoInfer<M>): boolean;
  /** Runs a record through the flows of an input. It returns what `send` would. */
  push<T>(to: Input<T>, record: NoInfer<T>): boolean;
  /** Calls the actor's `onBroadcast` on every thread. It returns what `send` would. */
  broadcast<B>(to: { readonly types?: { broadcast: (message: B) => void } }, message: NoInfer<B>): boolean;
  /** Resolves when there is room to send more. */
  ready(): Promise<void>;
  /** An object stream that pushes into an input, with backpressure. */
  writable<T>(to: Input<T>): Writable;
  /** Says that the input will have no more records at or before `timestamp`. */
  advanceWatermark<T>(of: Input<T>, timestamp: number): void;
  /** Resolves with what `receive` returns. With a `dir`, and unless `durable` is false, only once the turn is on disk. */
  ask<M, R>(to: Recipient<M, R>, key: Key, message: NoInfer<M>, options?: AskOptions): Promise<R>;
  /** One key's state, after every earlier `send` to it. It refreshes no TTL. */
  state<S extends StateSchema>(of: { readonly types?: { state: S } }, key: Key): Promise<StateView<S>>;
  /** All keys that hold state, in no order, fetched a page at a time. */
  scan<S extends StateSchema>(of: { readonly types?: { state: S } }): AsyncIterable<[string, StateView<S>]>;
  /** Replaces the given states of a key in a turn, and resolves once that is durable. `undefined` clears a state. */
  setState<S extends StateSchema>(
    of: { readonly types?: { state: S } },
    key: Key,
    state: Partial<StateView<S>>,
  ): Promise<void>;
  /** Removes a key's state, timers, remembered replies and kept dead letters, and resolves once that is durable. */
  delete(of: Recipient<never>, key: Key): Promise<void>;
  /** Resolves once no file of this system holds a value that was removed before the call. Older checkpoints go. */
  compact(): Promise<void>;
  /** Those that are kept, oldest first, with their messages as they were. */
  deadLetters(filter?: { from?: string | undefined; key?: Key | undefined }): AsyncIterable<DeadLetter>;
  /** Takes the letter out and delivers it again, as one durable change. False if it is no longer kept. */
  retryDeadLetter(id: string): Promise<boolean>;
  /** Takes the letter out, durably. False if it is no longer kept. */
  discardDeadLetter(id: string): Promise<boolean>;
  /**
   * Delivers at once, and at least once. Called right after `await start()`, it misses nothing. Call the result to cancel.
   * `key` takes only what that key emits. `durable` holds each value until no crash can undo it.
   */
  subscribe<T>(
    to: Output<T>,
    listener: (value: T) => void,
    options?: { key?: Key | undefined; durable?: boolean | undefined },
  ): () => void;
  /** Waits for all that the host has sent so far, for all that this leads to, and for subscribers to get it. */
  settle(): Promise<void>;
  /** Makes all that the host has sent so far safe from a crash. Calls made together share one checkpoint. */
  checkpoint(): Promise<CheckpointInfo>;
  /** Copies all live state into a new folder that stands on its own, for `restoreFrom`. */
  savepoint(path: string): Promise<CheckpointInfo>;
  /** Moves to another number of threads. The host may go on sending meanwhile. */
  rescale(threads: number): Promise<void>;
  metrics(): Promise<Metrics>;
  /** Handles what was accepted, checkpoints, commits sinks and ends the threads. `drain` first fires all event-time timers. */
  stop(options?: { drain?: boolean | undefined; timeout?: Duration | undefined }): Promise<void>;
  /** Resolves once all sources but inputs have ended, and what they caused has settled. The system runs on until `stop`. */
  readonly drained: Promise<void>;
  /** Resolves once the system has stopped. */
  readonly done: Promise<void>;
  /** Given the `dashboard` option: where it is served, such as `http://127.0.0.1:8080`. */
  readonly dashboardUrl: string | undefined;
}
