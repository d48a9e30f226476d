/**
 * The memory of timers: fixed-size records in one typed array, linked by index. Timer 0 does not exist, so that 0 can
 * mean "none". The wheel and the table each own some of the fields.
 */
import { enlarged } from '../codec/enlarged.js';

/** One record is 12 words. The first two are its timestamp. */
const WORDS = 12;
export const SLOT = 2;
export const TAG = 3;
export const FLAGS = 4;
/** Owned by the table: the chain of timers with the same hash, and the list of one key's timers. */
export const NEXT_IN_CHAIN = 5;
export const NEXT_OF_KEY = 6;
export const PREVIOUS_OF_KEY = 7;
/** Owned by the wheel. */
export const NEXT = 8;
export const PREVIOUS = 9;
export const BUCKET = 10;
/** How many timers in a row set the next one no later than themselves, to get to this one. */
export const SPINS = 11;

export class TimerRecords {
  private words = new Int32Array(WORDS * 64);
  private doubles = new Float64Array(this.words.buffer);
  private used = 1;
  private firstFree = 0;

  get(timer: number, field: number): number {
    return this.words[timer * WORDS + field];
  }

  set(timer: number, field: number, value: number): void {
    this.words[timer * WORDS + field] = value;
  }

  timestampOf(timer: number): number {
    return this.doubles[timer * (WORDS / 2)];
  }

  setTimestamp(timer: number, timestamp: number): void {
    this.doubles[timer * (WORDS / 2)] = timestamp;
  }

  /** The other fields hold leftovers. */
  allocate(timestamp: number): number {
    let timer = this.firstFree;
    if (timer !== 0) this.firstFree = this.get(timer, NEXT);
    else if ((timer = this.used++) * WORDS === this.words.length) this.grow();
    this.setTimestamp(timer, timestamp);
    return timer;
  }

  free(timer: number): void {
    this.set(timer, NEXT, this.firstFree);
    this.firstFree = timer;
  }

  private grow(): void {
    this.words = enlarged(this.words);
    this.doubles = new Float64Array(this.words.buffer);
  }
}
