/** The mail and the due timers of one key of an async actor, which wait while it has a turn pending. */
import type { Bytes } from '../../codec/bytes.js';
import { MAX_SPINS } from '../../time/timer-queue.js';
import { EVENT } from '../../time/timer-table.js';
import type { Causes } from '../../transport/causes.js';
import { Queue } from '../../transport/queue.js';
import type { Firing } from '../actor/actor-timers.js';
import type { Admission } from '../actor/tickets.js';
import type { CallRecord } from './calls/call-record.js';
import type { Subject } from './calls/stored-record.js';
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
  /** What the pending turn handles. After a restore, it is set before that turn has begun again. */
  subject: Subject | undefined = undefined;
  /** That of the pending turn, once it has made a call or failed. */
  record: CallRecord | undefined = undefined;
  /** The credit of a restored turn that has no letter to hold it. */
  resumedCauses: Causes = 0;
  /** How many of the record's bytes count as queued. */
  recordBytes = 0;
  private wasTimerLast = false;
  private handledLetters = 0;
  /** By request, oldest first: the error of an idempotent ask, and how many letters had come when it failed. */
  private failures: Map<string, { readonly error: unknown; readonly letters: number }> | undefined = undefined;

  constructor(readonly slot: number) {}

  get isEmpty(): boolean {
    return this.letters.length === 0 && this.timers.length === 0;
  }

  removeLetter(): void {
    this.letters.shift();
    this.handledLetters++;
    if (!this.failures) return;
    for (const [request, { letters }] of this.failures) {
      if (letters > this.handledLetters) break;
      this.failures.delete(request);
    }
  }

  noteFailure({ idempotencyKey, request }: Admission, error: unknown): void {
    (this.failures ??= new Map()).set(request + idempotencyKey!, {
      error,
      letters: this.handledLetters + this.letters.length,
    });
  }

  /** Of the first letter: the error of the same ask, if the letter came while that was pending. */
  sharedFailure({ idempotencyKey, request }: Admission): { readonly error: unknown } | undefined {
    return idempotencyKey === undefined ? undefined : this.failures?.get(request + idempotencyKey);
  }

  addTimer(timer: DueTimer): void {
    this.timers.splice(this.timers.findLastIndex(({ timestamp }) => timestamp <= timer.timestamp) + 1, 0, timer);
  }

  /**
   * Removes and returns a timer, if one should run before the next letter. Letters here came after the watermark that
   * made an event-time timer due, so that goes first. Other timers take turns with the letters.
   */
  takeTimer(): DueTimer | undefined {
    if (this.timers.length === 0) return void (this.wasTimerLast = false);
    const urgent = this.timers.findIndex(({ domain, spins }) => domain === EVENT && spins < MAX_SPINS);
    const index = urgent >= 0 || (this.wasTimerLast && this.letters.length > 0) ? urgent : 0;
    const [timer] = index < 0 ? [] : this.timers.splice(index, 1);
    this.wasTimerLast = timer !== undefined;
    return timer;
  }
}
