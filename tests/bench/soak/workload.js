// The soak's visits, and the check that each ends once and rightly, in memory that does not grow.
import assert from 'node:assert/strict';
import { FIRST_AT } from '../tally/workload.js';

/** A wave of new visits begins every so often, and gets one view in each of the next few ticks. */
export const TICK_MS = 100;
export const VIEWS_PER_VISIT = 4;
export const GAP_MS = 2000;

/** The views of one tick, for the waves from 0 up to `waves`. */
export function* viewsAt(tick, waves, visitsPerWave) {
  for (let wave = Math.max(0, tick - VIEWS_PER_VISIT + 1); wave <= Math.min(tick, waves - 1); wave++) {
    for (let visit = wave * visitsPerWave; visit < (wave + 1) * visitsPerWave; visit++) {
      yield { visit, page: `/page/${tick - wave}`, amount: amountOf(visit), at: FIRST_AT + tick * TICK_MS };
    }
  }
}

export function expectedClose(visit, visitsPerWave) {
  const lastTick = Math.floor(visit / visitsPerWave) + VIEWS_PER_VISIT - 1;
  return { visit, sum: VIEWS_PER_VISIT * amountOf(visit), at: FIRST_AT + lastTick * TICK_MS + GAP_MS };
}

/** Ticks off the numbers from 0 up, which come in nearly that order. */
export class Roll {
  /** All numbers below it have come. */
  next = 0;
  #early = new Set();

  tick(number) {
    assert.ok(number >= this.next && !this.#early.has(number), `Visit ${number} ended twice.`);
    this.#early.add(number);
    while (this.#early.delete(this.next)) this.next++;
  }
}

function amountOf(visit) {
  return 1 + (visit % 1000);
}
