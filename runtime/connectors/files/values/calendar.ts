/** The Gregorian calendar. */

export const DAY_MS = 86_400_000;
/** At most. */
const DAYS_IN_MONTH = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

let lastDate = NaN;
let lastStartMs = NaN;

/** In UTC, or NaN for a day that the calendar does not have. Cheapest when asked for the same day again. */
export function startOfDay(year: number, month: number, day: number): number {
  if (!(month >= 1 && month <= 12 && day >= 1 && day <= DAYS_IN_MONTH[month - 1])) return NaN;
  if (month === 2 && day === 29 && (year % 4 !== 0 || (year % 100 === 0 && year % 400 !== 0))) return NaN;
  const date = year * 10_000 + month * 100 + day;
  if (date !== lastDate) {
    lastDate = date;
    // Date.UTC would take the year 50 for 1950.
    lastStartMs = year < 100 ? new Date(0).setUTCFullYear(year, month - 1, day) : Date.UTC(year, month - 1, day);
  }
  return lastStartMs;
}

/** Two digits stand for 1969 to 2068, as in POSIX. */
export function fullYear(digits: string): number {
  return digits.length > 2 ? +digits : +digits + (+digits < 69 ? 2000 : 1900);
}
