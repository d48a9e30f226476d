/** Sinks: where the records of a flow end up. */
import { show } from './checks/errors.js';
import { checkFunction, checkName, checkOptions, type Hook } from './checks/options.js';

export interface Sink<T> {
  readonly kind: 'sink';
  readonly name: string;
  readonly accepts?: (record: T) => void;
}

/** A thread's end of a sink. Every checkpoint keeps the result of `prepare` until its `commit` has resolved. */
export interface SinkWriter<T, Prepared> {
  /** The place to remove leftovers: all threads have committed what was restored, and none has written yet. */
  recovered?: Hook<[], void | Promise<void>>;
  /** No further write comes until a returned promise has resolved. */
  write(records: readonly T[]): void | Promise<void>;
  /**
   * Makes what was written so far safe. When `publish` is false the checkpoint only serves durable replies, and the
   * records may stay invisible for now.
   */
  prepare?: Hook<[checkpoint: { id: number; publish: boolean }], Prepared | Promise<Prepared>>;
  /**
   * Called in order, once the checkpoint is durable. It must be idempotent: after a restore, thread `t % threads` gets
   * whatever thread `t` had prepared.
   */
  commit?: Hook<[prepared: Prepared], void | Promise<void>>;
  /**
   * In place of `commit`, where that is slow. `prepare` must then return an array, and this gets the items of all that are
   * due as one. The limit on the size of a value applies to each item.
   */
  commitAll?: Hook<[items: Prepared], void | Promise<void>>;
  close?: Hook<[], void | Promise<void>>;
}

/** Where a run comes from, for a sink that must keep other runs of its job from writing too. */
export interface Descent {
  /** The same for all runs that descend from one first start, through savepoints and copies of the folder too. */
  readonly jobId: string;
  /** The checkpoint that this run goes on from. `isChosen` if this start newly applies a `restoreFrom`. */
  readonly restored: { readonly checkpointId: number; readonly isChosen: boolean } | undefined;
}

export interface SinkContext extends Descent {
  readonly thread: number;
  readonly threads: number;
  /** Differs at each start, recovery and rescale. Checkpoint ids alone can repeat, after a savepoint is restored. */
  readonly runId: string;
  /** Whether what is restored is known to have been committed before, as after a clean stop or with `restoreFrom`. */
  readonly isRestoredCommitted: boolean;
  /**
   * Asks for a checkpoint ahead of the interval, for a writer that holds much until `prepare`. One that is asked for before
   * `recovered` has resolved is taken and committed before the first turn.
   */
  requestCheckpoint(): void;
}

export interface SinkDefinition<T, Prepared> {
  name: string;
  open(context: SinkContext): SinkWriter<T, Prepared> | Promise<SinkWriter<T, Prepared>>;
}

/** A sink as the runtime sees it. */
export interface SinkSpec {
  readonly kind: 'sink';
  readonly name: string;
  readonly definition: SinkDefinition<unknown, unknown>;
}

export function defineSink<T, Prepared = void>(definition: SinkDefinition<T, Prepared>): Sink<T> {
  checkOptions('defineSink', definition, ['name', 'open']);
  const name = checkName('The name of a sink', definition.name);
  checkFunction(`open of sink ${show(name)}`, definition.open);
  const spec: SinkSpec = { kind: 'sink', name, definition };
  return spec;
}
