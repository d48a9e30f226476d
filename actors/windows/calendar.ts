/** The days, weeks or months of a time zone. Each runs from the first instant of its first day to that of the next. */
import { MAX_TIMESTAMP } from '../checks/limits.js';

export type CalendarUnit = 'day' | 'week' | 'month';

interface Period {
  readonly start: number;
  readonly end: number;
}

const DAY_MS = 86_400_000;
/** The calendar repeats after 400 years. */
const CYCLE_DAYS = 146_097;
/** More than a century. Past it, the cache starts again. */
const MAX_CACHED_DAYS = 40_000;

export class Calendar {
  private readonly format: Intl.DateTimeFormat;
  /** By UTC day: the periods that overlap it, in order. Asking Intl takes microseconds. */
  private readonly byDay = new Map<number, Period[]>();
  private latest: Period = { start: 0, end: 0 };

  constructor(
    private readonly unit: CalendarUnit,
    timeZone: string,
  ) {
    this.format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  }

  /** O(1), and asks Intl only for the first instant that it sees of a day. */
  periodOf(instant: number): Period {
    if (instant >= this.latest.start && instant < this.latest.end) return this.latest;
    const day = Math.floor(instant / DAY_MS);
    let periods = this.byDay.get(day);
    if (!periods) {
      if (this.byDay.size >= MAX_CACHED_DAYS) this.byDay.clear();
      this.byDay.set(day, (periods = this.periodsOver(day)));
    }
    return (this.latest = periods.find(({ end }) => instant < end)!);
  }

  /** No zone is a whole day from UTC, so the period of the date before starts early enough. */
  private periodsOver(utcDay: number): Period[] {
    const periods: Period[] = [];
    let [date] = this.datesAround(utcDay - 1);
    let start = this.startOfDate(date);
    while (start < (utcDay + 1) * DAY_MS) {
      [, date] = this.datesAround(date);
      const end = this.startOfDate(date);
      periods.push({ start, end });
      start = end;
    }
    return periods;
  }

  /** The first date of the period of `date`, and of the next. Dates are days since 1970, which began on a Thursday. */
  private datesAround(date: number): [first: number, next: number] {
    if (this.unit === 'day') return [date, date + 1];
    if (this.unit === 'week') {
      const monday = Math.floor((date + 3) / 7) * 7 - 3;
      return [monday, monday + 7];
    }
    const like = new Date((date % CYCLE_DAYS) * DAY_MS);
    const first = date - like.getUTCDate() + 1;
    return [first, first + new Date(Date.UTC(like.getUTCFullYear(), like.getUTCMonth() + 1, 0)).getUTCDate()];
  }

  /** Its midnight: the earlier of two, or the moment at which the clocks skipped it. */
  private startOfDate(date: number): number {
    const wallMs = date * DAY_MS;
    const before = this.offsetAt(wallMs - DAY_MS);
    if (this.offsetAt(wallMs - before) === before) return wallMs - before;
    const after = this.offsetAt(wallMs - before);
    if (this.offsetAt(wallMs - after) === after) return wallMs - after;
    let [early, late] = [wallMs - after, wallMs - before];
    while (late - early > 1) {
      const middle = early + Math.floor((late - early) / 2);
      if (this.offsetAt(middle) === before) early = middle;
      else late = middle;
    }
    return late;
  }

  private offsetAt(instant: number): number {
    const text = this.format.format(Math.max(-MAX_TIMESTAMP, Math.min(instant, MAX_TIMESTAMP)));
    const [, sign = '+', hours = 0, minutes = 0, seconds = 0] = /GMT(?:(\D)(\d+):(\d+)(?::(\d+))?)?/.exec(text)!;
    return (sign === '+' ? 1000 : -1000) * (+hours * 3600 + +minutes * 60 + +seconds);
  }
}

/** The one name that Intl gives to all spellings of a zone, or undefined if it knows no such zone. */
export function canonicalZone(timeZone: unknown): string | undefined {
  if (typeof timeZone !== 'string') return undefined;
  try {
    return new Intl.DateTimeFormat('en-US', { timeZone }).resolvedOptions().timeZone;
  } catch {
    return undefined;
  }
}
