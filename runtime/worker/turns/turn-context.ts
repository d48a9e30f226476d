/** The `ctx` of a handler. Its methods are closures, so that it can be destructured. */
import type { Args, Context, Timers, UserMetrics } from '../../../actors/context.js';
import type { OutputSchema } from '../../../actors/output.js';
import type { StateSchema } from '../../../actors/state/descriptors.js';
import { EVENT, PROCESSING } from '../../time/timer-table.js';
import type { ActorParts } from '../actor/actor-parts.js';
import type { Turn } from './turn.js';

type AnyContext = Context<StateSchema, OutputSchema>;

export class TurnContext implements AnyContext {
  readonly args: Args;
  readonly state: AnyContext['state'];
  readonly out: AnyContext['out'];
  readonly timers: Timers;
  readonly metrics: UserMetrics;
  readonly send: AnyContext['send'];
  readonly reportLate: () => void;
  readonly #turn: Turn;
  readonly #actor: ActorParts;

  constructor(turn: Turn, actor: ActorParts, handles: readonly (readonly [string, unknown])[]) {
    this.#turn = turn;
    this.#actor = actor;
    this.args = actor.services.setup.args;
    this.state = Object.fromEntries(handles) as AnyContext['state'];
    this.out = Object.fromEntries(
      actor.namedOutputs.map(([name, output]) => [name, { emit: (value: unknown) => turn.emit(output, value) }]),
    );
    this.timers = {
      registerEventTime: (timestamp, tag) => turn.changeTimer(true, EVENT, timestamp, tag),
      deleteEventTime: (timestamp, tag) => turn.changeTimer(false, EVENT, timestamp, tag),
      registerProcessingTime: (timestamp, tag) => turn.changeTimer(true, PROCESSING, timestamp, tag),
      deleteProcessingTime: (timestamp, tag) => turn.changeTimer(false, PROCESSING, timestamp, tag),
    };
    this.metrics = actor.metrics.handles;
    this.send = (to, key, message) => turn.send(actor.indexOfRecipient(to), key, message);
    this.reportLate = () => turn.reportLate();
  }

  get key(): string {
    return this.#turn.key;
  }

  get resource(): unknown {
    return this.#actor.resource;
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
}
