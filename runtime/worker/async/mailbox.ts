/** The mail and the due timers of one key of an async actor, which wait while it has a turn pending. */
import type { Bytes } from '../../codec/bytes.js';
import { MAX_SPINS } from '../../time/timer-queue.js';
import { EVENT } from '../../time/timer-table.js';
import type { Causes } from '../../transport/causes.js';
import { Queue } from '../../transport/queue.js';
import type { Firing } from '../actor/actor-timers.js';
import type { Stretch } from './watermark-gate.js';

export interface Letter {
  /** One frame: a message or a query. */
  readonly bytes: Bytes;
  readonly lateBy: number;
  readonly watermark: number;
  readonly stretch: Stretch;
  readonly causes: Causes;
  isHandled: boolean;
}

export interface DueTimer extends Firing {
  readonly causes: Causes;
}

export class Mailbox {
  /** The one being handled stays first until its turn has ended. */
  readonly letters = new Queue<Letter>();
  /** Sorted by timestamp. */
  readonly timers: DueTimer[] = [];
  private wasTimerLast = false;

  constructor(readonly slot: number) {}

  get isEmpty(): boolean {
    return this.letters.length === 0 && this.timers.length === 0;
  }

  addTimer(timer: DueTimer): void {
    this.timers.splice(this.timers.findLastIndex(({ timestamp }) => timestamp <= timer.timestamp) + 1, 0, timer);
  }

  /**
   * Removes and returns a timer, if one should run before the next letter. Letters here came after the watermark that
   * made an event-time timer due, so that goes first. Other timers take turns with the letters.
   */
  takeTimer(): DueTimer | undefined {
    const urgent = this.timers.findIndex(({ domain, spins }) => domain === EVENT && spins < MAX_SPINS);
    const index = urgent >= 0 || (this.wasTimerLast && this.letters.length > 0) ? urgent : 0;
    const [timer] = index < 0 ? [] : this.timers.splice(index, 1);
    this.wasTimerLast = timer !== undefined;
    return timer;
  }
}
