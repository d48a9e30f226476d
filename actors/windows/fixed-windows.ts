/** Tumbling, sliding and calendar windows: those whose bounds follow from a record's timestamp alone. */
import { type Duration, durationMs } from '../checks/duration.js';
import { MAX_TIMESTAMP } from '../checks/limits.js';
import { badOption, checkChoice } from '../checks/options.js';
import { Calendar, canonicalZone } from './calendar.js';
import { type Grid, gridWindows } from './grid-windows.js';
import { Panes } from './panes/panes.js';
import { type Cuts, type WindowActor, type WindowOptions, WindowTime } from './window.js';

const SHORTEST_DAY_MS = 22 * 3_600_000;

/** Windows of `size` that follow each other without overlap. They start at the epoch plus `offset`. */
export function tumblingWindow<In, A, Out>(
  options: WindowOptions<In, A, Out> & { size: Duration; offset?: Duration | undefined },
): WindowActor<In, Out> {
  const time = new WindowTime('tumblingWindow', options, ['size', 'offset']);
  const size = durationMs(`size of ${time.where}`, options.size, 1);
  const offset = ((durationMs(`offset of ${time.where}`, options.offset ?? 0, -MAX_TIMESTAMP) % size) + size) % size;
  const grid = new EvenGrid(size, size, offset);
  return time.declare(
    gridWindows(options, time, grid),
    { size, offset },
    grid.isExact ? wholeWindows(grid, size) : undefined,
    (ends) => grid.fits(ends),
  );
}

/**
 * Windows of `size`, one starting every `slide`. Each record is added to about `size / slide` accumulators, or to one
 * if the aggregate is `anyOrder`.
 */
export function slidingWindow<In, A, Out>(
  options: WindowOptions<In, A, Out> & { size: Duration; slide: Duration },
): WindowActor<In, Out> {
  const time = new WindowTime('slidingWindow', options, ['size', 'slide']);
  const size = durationMs(`size of ${time.where}`, options.size, 1);
  const slide = durationMs(`slide of ${time.where}`, options.slide, 1);
  const grid = new EvenGrid(size, slide, 0);
  const panes = new Panes(size, slide);
  const mayHavePanes = grid.isExact && size > slide && options.aggregate.merge !== undefined;
  return time.declare(
    gridWindows(options, time, grid, { panes, areFilled: mayHavePanes && options.aggregate.anyOrder === true }),
    // Panes outlast the flag, and cannot fire without `merge`. So it may come under open windows, but not go.
    { size, slide, ...(mayHavePanes && { merge: 'given' }) },
    !grid.isExact ? undefined : size > slide ? panesOf(panes, size, slide) : wholeWindows(grid, size),
    (ends) => grid.fits(ends),
    (setting, stored) => setting === 'merge' && stored === undefined,
  );
}

/** From local midnight to local midnight, so a day has 23 to 25 hours. Weeks start on Monday. The zone defaults to 'UTC'. */
export function calendarWindow<In, A, Out>(
  options: WindowOptions<In, A, Out> & { unit: 'day' | 'week' | 'month'; timeZone?: string | undefined },
): WindowActor<In, Out> {
  const time = new WindowTime('calendarWindow', options, ['unit', 'timeZone']);
  const unit = checkChoice(`unit of ${time.where}`, options.unit, ['day', 'week', 'month']);
  const { timeZone = 'UTC' } = options;
  const zone = canonicalZone(timeZone);
  if (!zone)
    throw badOption(`timeZone of ${time.where}`, "the name of a zone, such as 'Europe/Paris' or 'UTC'", timeZone);
  const calendar = new Calendar(unit, zone);
  const grid: Grid = {
    slideMs: Infinity,
    lastEndOf: (timestamp) => calendar.periodOf(timestamp).end,
    startOf: (end) => calendar.periodOf(end - 1).start,
  };
  return time.declare(
    gridWindows(options, time, grid),
    { unit, timeZone },
    wholeWindows(grid, SHORTEST_DAY_MS),
    (ends) => ends.every((end) => grid.lastEndOf(end - 1) === end),
    (setting, stored) => setting === 'timeZone' && canonicalZone(stored) === zone,
  );
}

/** For windows that do not overlap. There may be gaps between them. */
function wholeWindows(grid: Grid, finestMs: number): Cuts {
  return {
    finestMs,
    sendsFirstAhead: false,
    paneAt(timestamp) {
      // It may come from a watermark, which can lie before all dates.
      if (Math.abs(timestamp) > MAX_TIMESTAMP) return undefined;
      const to = grid.lastEndOf(timestamp);
      const from = Math.max(grid.startOf(to), -MAX_TIMESTAMP);
      return timestamp < to && to <= MAX_TIMESTAMP ? { from, to, dueAt: to - 1 } : undefined;
    },
  };
}

function panesOf(panes: Panes, sizeMs: number, slideMs: number): Cuts {
  return {
    finestMs: slideMs,
    sendsFirstAhead: false,
    paneAt(timestamp) {
      if (Math.abs(timestamp) + sizeMs > MAX_TIMESTAMP) return undefined;
      const pane = panes.paneOf(timestamp);
      return { from: panes.startOf(pane), to: panes.startOf(pane + 1), dueAt: panes.firstEndOf(timestamp) - 1 };
    },
  };
}

class EvenGrid implements Grid {
  /** Fractions of a millisecond are rounded on the way to a timer. */
  readonly isExact: boolean;

  constructor(
    private readonly sizeMs: number,
    readonly slideMs: number,
    private readonly offsetMs: number,
  ) {
    this.isExact = [sizeMs, slideMs, offsetMs].every(Number.isInteger);
  }

  lastEndOf(timestamp: number): number {
    return Math.floor((timestamp - this.offsetMs) / this.slideMs) * this.slideMs + this.offsetMs + this.sizeMs;
  }

  startOf(end: number): number {
    return end - this.sizeMs;
  }

  /** False only if windows cannot end there. */
  fits(ends: readonly number[]): boolean {
    return !this.isExact || ends.every((end) => (end - this.sizeMs - this.offsetMs) % this.slideMs === 0);
  }
}
