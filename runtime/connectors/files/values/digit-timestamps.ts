/** Timestamps of digits only: a count since 1970, or a date and time with nothing between its parts. */
import { show } from '../../../../actors/checks/errors.js';
import { Unreadable } from '../unreadable.js';
import { fullYear, startOfDay } from './calendar.js';
import { type Conventions, Undecided } from './conventions.js';
import { DATE_ORDERS, type DateOrder } from './order-clues.js';
import type { ToInstant } from './time-zone.js';

const TIME = String.raw`(?:(?<hour>\d\d)(?:(?<minute>\d\d)(?:(?<second>\d\d)(?<ms>\d{3})?)?)?)?$`;
const YEAR = String.raw`(?<year>(?:19|20)\d\d)`;
const FORMS: Record<DateOrder, RegExp> = {
  ymd: new RegExp(String.raw`^${YEAR}(?<month>\d\d)(?<day>\d\d)${TIME}`),
  // Ten digits in these orders are left to be seconds, as those of the present look just the same.
  dmy: new RegExp(String.raw`^(?!\d{10}$)(?<day>\d\d)(?<month>\d\d)${YEAR}${TIME}`),
  mdy: new RegExp(String.raw`^(?!\d{10}$)(?<month>\d\d)(?<day>\d\d)${YEAR}${TIME}`),
};
const SHORT_YEAR_FORM = new RegExp(String.raw`^(?=\d{12}$)(?<year>\d\d)(?<month>\d\d)(?<day>\d\d)${TIME}`);

/** Throws `Unreadable`. */
export function readDigits(text: string, column: string, conventions: Conventions, zone: ToInstant): number {
  const meaning = conventions.digits.get(column);
  // As counts, these would be too small or centuries ahead.
  const isPlainDate = text.length !== 10 && text.length !== 12 && FORMS.ymd.test(text);
  if (isPlainDate || meaning === 'date') {
    const order = conventions.stated.dateOrder ?? 'ymd';
    const plainMs = isPlainDate ? wallMs(FORMS.ymd, text) : NaN;
    const timeMs = Number.isNaN(plainMs) ? wallMs(FORMS[order], text) : plainMs;
    if (!Number.isNaN(timeMs)) return zone(timeMs);
    throw new Unreadable(
      `${show(text)} is not a date in the order '${order}' with a year of four digits. ` +
        "Correct it or dateOrder, or declare the column as 'string' and convert it in the flow.",
    );
  }
  if (meaning === 'count') return fromEpoch(Number(text));

  const order = DATE_ORDERS.findLast((known) => !Number.isNaN(wallMs(FORMS[known], text)));
  const dateMs = wallMs(order ? FORMS[order] : SHORT_YEAR_FORM, text);
  const canBeDate = !Number.isNaN(dateMs);
  if (conventions.lookingAhead) {
    conventions.dateLead.set(column, (conventions.dateLead.get(column) ?? 0) + (canBeDate ? 1 : -1));
    return 0;
  }
  // A date with a slip in it must not decide for its whole column.
  if (!canBeDate && !FORMS.ymd.test(text)) {
    const instant = fromEpoch(Number(text));
    if (instant !== 0) conventions.digits.set(column, 'count');
    return instant;
  }
  const asDate = canBeDate ? `the date ${new Date(dateMs).toISOString().slice(0, 19)}` : 'a mistyped date';
  throw new Undecided(
    { digitsOf: column },
    `${show(text)} can be ${asDate} or a count since 1970. For dates, set dateOrder, such as '${order ?? 'ymd'}'. ` +
      "For counts, declare the column as 'number' and convert it in the flow.",
  );
}

/** The size of a count since 1970 gives its unit, for any time from May 1970 to the year 2286. */
export function fromEpoch(count: number): number {
  const size = Math.abs(count);
  if (size === 0) return 0;
  if (size < 1e8 || !(size < 1e19)) {
    throw new Unreadable(
      `${count} is too ${size < 1e8 ? 'small' : 'large'} to be taken for seconds or milliseconds since 1970. ` +
        "If it is a spreadsheet's day number, format the column as dates and save it again. " +
        "Otherwise declare the column as 'number' and convert it in the flow.",
    );
  }
  if (size < 1e10) return Math.round(count * 1000);
  return Math.floor(size < 1e14 ? count : size < 1e17 ? count / 1e3 : count / 1e6);
}

function wallMs(form: RegExp, text: string): number {
  const parts = form.exec(text)?.groups;
  if (!parts) return NaN;
  const { year, month, day, hour = 0, minute = 0, second = 0, ms = 0 } = parts;
  const timeMs = ((+hour * 60 + +minute) * 60 + +second) * 1000 + +ms;
  const isTime = +minute < 60 && +second <= 60 && (+hour < 24 || timeMs === 24 * 3_600_000);
  return isTime ? startOfDay(fullYear(year), +month, +day) + timeMs : NaN;
}
