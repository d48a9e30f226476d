/** The `ctx` of an async turn, which can ask and make steps. */
import type { AskOptions, Context, StepOptions } from '../../../actors/context.js';
import type { Turn } from '../turns/turn.js';
import { type ContextSources, TurnContext } from '../turns/turn-context.js';
import type { StepPlan } from './calls/step-plan.js';
import type { TurnCalls } from './calls/turn-calls.js';
import type { TurnTime } from './calls/turn-time.js';

type Calls = Pick<Context<{}, {}>, 'ask' | 'step'>;

export interface CallSource {
  readonly time: TurnTime;
  /** The turn must be open. */
  openCalls(): TurnCalls;
}

export class AsyncContext extends TurnContext {
  readonly #turn: Turn;
  readonly #source: CallSource;

  constructor(turn: Turn, actor: ContextSources, handles: Record<string, unknown>, source: CallSource) {
    super(turn, actor, handles);
    this.#turn = turn;
    this.#source = source;
  }

  override get now(): number {
    this.#turn.checkOpen();
    return this.#source.time.read();
  }

  override get ask(): Calls['ask'] {
    return (to, key, message, options?: AskOptions) => this.#call((calls) => calls.ask(to, key, message, options));
  }

  override get step(): Calls['step'] {
    return (name, work: StepPlan['work'], options?: StepOptions) =>
      this.#call((calls) => calls.step(name, work, options));
  }

  #call<T>(make: (calls: TurnCalls) => Promise<unknown>): Promise<T> {
    try {
      this.#turn.checkOpen();
      return make(this.#source.openCalls()) as Promise<T>;
    } catch (error) {
      const refusal = Promise.reject(error as Error);
      // The handler may be awaiting another call, and an unhandled rejection would end the thread.
      refusal.catch(() => {});
      return refusal;
    }
  }
}
