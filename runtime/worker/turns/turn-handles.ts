/**
 * `ctx.timers` and `ctx.out.name`. Their methods are closures, so that they can be destructured. Each async turn makes
 * its own. As object literals V8 may allocate them as old, and each would then keep its whole turn alive: that doubles
 * the cost of a short one.
 */
import type { Timers } from '../../../actors/context.js';
import { EVENT, PROCESSING } from '../../time/timer-table.js';
import type { KeyTimers } from './key-timers.js';
import type { Turn } from './turn.js';

export class TurnTimers implements Timers {
  readonly registerEventTime: Timers['registerEventTime'];
  readonly deleteEventTime: Timers['deleteEventTime'];
  readonly registerProcessingTime: Timers['registerProcessingTime'];
  readonly deleteProcessingTime: Timers['deleteProcessingTime'];
  readonly #all: () => KeyTimers;

  constructor(turn: Turn, all: () => KeyTimers) {
    this.registerEventTime = (timestamp, tag) => turn.changeTimer(true, EVENT, timestamp, tag);
    this.deleteEventTime = (timestamp, tag) => turn.changeTimer(false, EVENT, timestamp, tag);
    this.registerProcessingTime = (timestamp, tag) => turn.changeTimer(true, PROCESSING, timestamp, tag);
    this.deleteProcessingTime = (timestamp, tag) => turn.changeTimer(false, PROCESSING, timestamp, tag);
    this.#all = all;
  }

  get repeat(): Timers['repeat'] {
    return (tag, every) => this.#all().repeat(tag, every);
  }

  get cancel(): Timers['cancel'] {
    return (tag) => this.#all().cancel(tag);
  }

  get list(): Timers['list'] {
    return () => this.#all().list();
  }
}

export class TurnEmitter {
  readonly emit: (value: unknown) => void;

  constructor(turn: Turn, output: number) {
    this.emit = (value) => turn.emit(output, value);
  }
}
