/** Timestamps as people and programs write them. Nothing here depends on the machine's locale or zone. */
import { show } from '../../../../actors/checks/errors.js';
import { Unreadable } from '../unreadable.js';
import { DAY_MS, DAYS_IN_MONTH, startOfDay } from './calendar.js';
import { type Conventions, Undecided } from './conventions.js';
import { monthNumber } from './month-names.js';
import { offsetMs, type ToInstant } from './time-zone.js';

const EPOCH = /^-?\d+(?:[.,]\d+)?(?:e\+?\d+)?$/i;
const COMPACT = /^((?:19|20)\d\d)(\d\d)(\d\d)(?:T?(\d\d)(\d\d)(\d\d(?:\.\d+)?)(Z|[+-]\d{4})?)?$/;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +/i;
/** As `date` prints it, with the year last: `Jan 1 00:47:00 UTC 2001`. */
const YEAR_LAST = /^(\p{L}+ +\d\d?) (\d\d:\d\d:\d\d(?: \S+)?) (\d{4})$/u;

/** Each takes the date from the start of a text, and captures the rest. */
const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?)(?:\2(\d\d?)(?!\d)(.*))?$/;
const YEAR_THIRD = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)(.*)$/;
const DAY_THEN_NAME =
  /^(\d\d?)(?:st|nd|rd|th|er|\.)?[-/ ]*(?:de )?(\p{L}+)\.?[-/, ]*(?:de )?(\d{4}|\d\d(?!:))(?!\d)(.*)$/iu;
const NAME_THEN_DAY = /^(\p{L}+)\.?[-/ ]+(?:(\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{4}|\d\d(?!:))(?!\d)(.*)|(\d{4}))$/iu;
const YEAR_THEN_NAME = /^(\d{4})[-/ ](\p{L}+)[-/ ](\d\d?)(?!\d)(.*)$/u;
const TIME =
  /^(?:[T_:]|,? +(?:at +)?)(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? *(?:([ap])\.?m\b\.?)? *(.*?)(?: UTC| ?\([^()]*\)|\[[^[\]]*\])??$/i;

/** Only abbreviations that mean one thing: CST, IST and BST do not. */
const ZONE_HOURS = new Map(
  Object.entries({ Z: 0, EST: -5, EDT: -4, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7, CET: 1, CEST: 2, JST: 9 }),
);
const MAX_LENGTH = 100;

type DateAndRest = [year: number, month: number, day: number, rest: string | undefined];

/** Epoch milliseconds. `text` is trimmed and not empty. Throws `Unreadable`. */
export function readTimestamp(text: string, conventions: Conventions, zone: ToInstant): number {
  if (text.length > MAX_LENGTH) throw notTimestamp(text);
  let plain = text;
  if (!YEAR_FIRST.test(text)) {
    const compact = COMPACT.exec(text);
    if (!compact && EPOCH.test(text)) return fromEpoch(Number(text.replace(',', '.')));
    plain = compact
      ? text.replace(COMPACT, compact[4] ? '$1-$2-$3T$4:$5:$6$7' : '$1-$2-$3')
      : text.normalize('NFKC').replace(WEEKDAY, '').replace(YEAR_LAST, '$1 $3 $2');
  }
  const date = readDate(plain, conventions);
  const dayMs = date ? startOfDay(date[0], date[1], date[2]) : NaN;
  const instant = date?.[3] ? atTime(dayMs, date[3], zone) : Number.isNaN(dayMs) ? NaN : zone(dayMs);
  if (Number.isNaN(instant)) throw notTimestamp(text);
  return instant;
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

function readDate(text: string, conventions: Conventions): DateAndRest | undefined {
  let match = YEAR_FIRST.exec(text);
  // 2001.5 is no month.
  if (match) return match[4] || match[2] !== '.' ? [+match[1], +match[3], +(match[4] ?? 1), match[5]] : undefined;
  if ((match = YEAR_THIRD.exec(text))) {
    const [, first, separator, second, year, rest] = match;
    const order = separator === '.' ? 'dmy' : dayOrder(text, +first, +second, conventions);
    return order === 'dmy' ? [fullYear(year), +second, +first, rest] : [fullYear(year), +first, +second, rest];
  }
  if ((match = DAY_THEN_NAME.exec(text))) return [fullYear(match[3]), monthNumber(match[2]), +match[1], match[4]];
  if ((match = YEAR_THEN_NAME.exec(text))) return [+match[1], monthNumber(match[2]), +match[3], match[4]];
  match = NAME_THEN_DAY.exec(text);
  return match ? [fullYear(match[3] ?? match[5]), monthNumber(match[1]), +(match[2] ?? 1), match[4]] : undefined;
}

function dayOrder(text: string, first: number, second: number, conventions: Conventions): 'dmy' | 'mdy' {
  const canBeDmy = second >= 1 && second <= 12 && first >= 1 && first <= DAYS_IN_MONTH[second - 1];
  const canBeMdy = first >= 1 && first <= 12 && second >= 1 && second <= DAYS_IN_MONTH[first - 1];
  if (first === second || (!canBeDmy && !canBeMdy)) return 'dmy';
  if (canBeDmy !== canBeMdy) {
    const order = canBeDmy ? 'dmy' : 'mdy';
    if ((conventions.dateOrder ??= order) === order) return order;
    throw new Unreadable(
      `${show(text)} has the ${canBeDmy ? 'day' : 'month'} first, but this file is read the other way round. ` +
        `Correct it, or set dateOrder: '${order}'.`,
    );
  }
  if (conventions.dateOrder || conventions.lookingAhead) return conventions.dateOrder ?? 'dmy';
  throw new Undecided(
    'dateOrder',
    `${show(text)} can have the day or the month first, and no other date in the file settles it. ` +
      "Set dateOrder: 'dmy' or dateOrder: 'mdy'.",
  );
}

/** Two digits stand for 1969 to 2068, as in POSIX. */
function fullYear(digits: string): number {
  return digits.length > 2 ? +digits : +digits + (+digits < 69 ? 2000 : 1900);
}

/** NaN unless `text` is a time of day, with or without a zone. */
function atTime(dayMs: number, text: string, zone: ToInstant): number {
  const match = TIME.exec(text);
  if (!match || Number.isNaN(dayMs)) return NaN;
  const [, hourText, minutes, seconds = '0', fraction = '', half, zoneText] = match;
  let hours = +hourText;
  if (half ? hours > 12 : minutes === undefined && text[0] !== 'T') return NaN;
  if (half) hours = (hours % 12) + (half.toLowerCase() === 'p' ? 12 : 0);
  const timeMs = ((hours * 60 + +(minutes ?? 0)) * 60 + +seconds) * 1000 + +fraction.slice(0, 3).padEnd(3, '0');
  // ISO 8601 allows 24:00:00 and a leap second.
  if (+minutes > 59 || +seconds > 60 || timeMs > DAY_MS + (hours === 23 ? 999 : 0)) return NaN;
  if (!zoneText) return zone(dayMs + timeMs);
  return dayMs + timeMs - (offsetMs(zoneText) ?? (ZONE_HOURS.get(zoneText.toUpperCase()) ?? NaN) * 3_600_000);
}

function notTimestamp(text: string): Unreadable {
  return new Unreadable(
    `${show(text)} is not a date and time that can be read, such as 2001-01-31T14:05:00+01:00. ` +
      "Correct it, or declare the column as 'string' and convert it in the flow.",
  );
}
