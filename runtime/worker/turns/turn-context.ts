/** The `ctx` of a handler. Its methods are closures, so that it can be destructured. */
import { type BuiltIn, RUN_BUILT_IN, type RunsBuiltIns } from '../../../actors/commands.js';
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import type { Args, Context, Timers, UserMetrics } from '../../../actors/context.js';
import { RESTAMP, type Results, SET_ASIDE } from '../../../actors/joins/pairs.js';
import type { OutputSchema } from '../../../actors/output.js';
import { isKeyed, type StateSchema } from '../../../actors/state/descriptors.js';
import { COPY_MESSAGE, COPY_VALUE, COUNT_PART, ON_END, type WindowExtras } from '../../../actors/windows/intake.js';
import { ShapeSite } from '../../codec/wire/shape-code.js';
import type { WireCodec } from '../../codec/wire/wire-codec.js';
import type { Change } from '../../state/rows/row.js';
import type { ActorHooks } from '../actor/actor-hooks.js';
import type { ActorTime } from '../actor/actor-time.js';
import type { Failures } from '../actor/failures.js';
import type { Outlet } from '../actor/outlet.js';
import type { Tickets } from '../actor/tickets.js';
import { runBuiltIn } from './built-ins.js';
import { KeyTimers } from './key-timers.js';
import { TurnEmitter, TurnTimers } from './turn-handles.js';
import type { Turn, TurnTargets } from './turn.js';

type AnyContext = Context<StateSchema, OutputSchema>;

/** What a context shows of its actor. */
export interface ContextSources extends Pick<TurnTargets, 'spec' | 'state'> {
  readonly hooks: Pick<ActorHooks, 'args' | 'metrics' | 'resource'>;
  readonly time: Pick<ActorTime, 'watermark' | 'now'>;
  readonly outlet: Pick<Outlet, 'named'>;
  readonly failures: Pick<Failures, 'ofResult' | 'forgetKey'>;
  readonly tickets: Pick<Tickets, 'remembered'>;
  readonly codec: Pick<WireCodec, 'copy'>;
}

export class TurnContext implements AnyContext, RunsBuiltIns, WindowExtras, Results {
  readonly args: Args;
  readonly state: AnyContext['state'];
  readonly out: AnyContext['out'];
  readonly timers: Timers;
  readonly metrics: UserMetrics;
  readonly send: AnyContext['send'];
  readonly reportLate: () => void;
  readonly #turn: Turn;
  readonly #actor: ContextSources;
  #messageSite: ShapeSite | undefined;

  constructor(turn: Turn, actor: ContextSources, handles: Record<string, unknown>) {
    this.#turn = turn;
    this.#actor = actor;
    this.args = actor.hooks.args;
    this.state = handles as AnyContext['state'];
    const { named } = actor.outlet;
    this.out =
      named.length === 0
        ? {}
        : Object.fromEntries(named.map(([name, output]) => [name, new TurnEmitter(turn, output)]));
    this.timers = new TurnTimers(turn, () => this.#keyTimers());
    this.metrics = actor.hooks.metrics.handles;
    this.send = (to, key, message) => turn.send(to, key, message);
    this.reportLate = () => turn.reportLate();
  }

  get key(): string {
    return this.#turn.key;
  }

  get resource(): unknown {
    return this.#actor.hooks.resource;
  }

  get signal(): AbortSignal {
    return this.#turn.signal;
  }

  get timestamp(): number {
    this.#turn.checkOpen();
    return this.#turn.row.timestamp;
  }

  get watermark(): number {
    this.#turn.checkOpen();
    return Math.max(this.#actor.time.watermark, this.#turn.watermarkOnArrival);
  }

  get lateBy(): number {
    this.#turn.checkOpen();
    return this.#turn.lateBy;
  }

  get now(): number {
    this.#turn.checkOpen();
    return this.#actor.time.now;
  }

  [RESTAMP](timestamp: number, lateBy: number): void {
    this.#turn.row.timestamp = timestamp;
    this.#turn.lateBy = lateBy;
  }

  [SET_ASIDE](result: unknown, error: unknown): void {
    this.#actor.failures.ofResult(this.#turn.key, result, error, this.#turn.origin);
  }

  [RUN_BUILT_IN](name: BuiltIn, message: unknown): unknown {
    return runBuiltIn(name, message, this, this.#turn, this.#actor);
  }

  get ask(): AnyContext['ask'] {
    return () => this.#refuse('ctx.ask');
  }

  get step(): AnyContext['step'] {
    return () => this.#refuse('ctx.step');
  }

  #refuse(call: string): never {
    const message = `${call} needs an async turn, and actor ${show(this.#actor.spec.name)} is not async.`;
    throw new KeyloomError('NOT_ASYNC', `${message} Declare the handler async, or give the actor async: true.`);
  }

  get clear(): () => void {
    return () => {
      this.#keyTimers().cancelAll();
      const handles = this.state as Record<string, { clear(): void }>;
      for (const { name, stateKind } of this.#actor.spec.states) if (isKeyed(stateKind)) handles[name].clear();
    };
  }

  #keyTimers(): KeyTimers {
    return new KeyTimers(this.#turn, this.#actor.state.timers, this.now);
  }

  [COPY_VALUE]<T>(value: T): T {
    return this.#turn.row.codec.copy(value, 'the accumulator') as T;
  }

  [COPY_MESSAGE]<T>(message: T): T {
    return this.#actor.codec.copy(message, (this.#messageSite ??= new ShapeSite()), 'message') as T;
  }

  [ON_END](change: Change): void {
    this.#turn.row.onEnd(change);
  }

  [COUNT_PART](): void {
    this.#turn.savedMessages += this.#turn.frame!.records - 1;
  }
}
