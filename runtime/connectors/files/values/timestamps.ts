/** Timestamps as people and programs write them. Nothing here depends on the machine's locale or zone. */
import { show } from '../../../../actors/checks/errors.js';
import { Unreadable } from '../unreadable.js';
import { DAY_MS, fullYear, startOfDay } from './calendar.js';
import type { Conventions } from './conventions.js';
import { fromEpoch, readDigits } from './digit-timestamps.js';
import { monthNumber } from './month-names.js';
import { numericDate } from './numeric-dates.js';
import { respell } from './time-spellings.js';
import type { ToInstant } from './time-zone.js';
import { checkRemark, inNamedZone } from './zone-names.js';

const DIGITS = /^\d+$/;
/** As a column of floats is written. */
const DIGITS_AND_ZEROS = /^(\d+)[.,]0+$/;
const EPOCH = /^-?\d+(?:[.,]\d+)?(?:e\+?\d+)?$/i;
/** How a spreadsheet shows a long number, and saves it. */
const SHORTENED = /^\d(?:[.,]\d{1,5})?E\+\d\d$/;
const COMPACT =
  /^((?:19|20)\d\d)(\d\d)(\d\d)(?:[T _-]|(?=\d{6}\D|\d{4}[Z+-]))(\d\d):?(\d\d)(?::?(\d\d(?:\.\d+)?))?(Z| ?[+-]\d\d(?::?\d\d)?| \p{L}+)?$/u;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +/i;
/** As `date` prints it, with the year last: `Jan 1 00:47:00 UTC 2001`. */
const YEAR_LAST = /^(\p{L}+ +\d\d?) (\d\d:\d\d:\d\d(?: \S+)?) (\d{4})$/u;

/** Each takes the date from the start of a text, and captures the rest. */
const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?)(?:\2(\d\d?)(?!\d)(.*))?$/;
const THREE_NUMBERS = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)(?!\d)(.*)$/;
/** Such text needs no rewriting. */
const PLAIN_THREE_NUMBERS = /^\d\d?[-/.]\d\d?[-/.][ -~]+$/;
const DAY_THEN_NAME =
  /^(\d\d?)(?:st|nd|rd|th|er|\.)?[-/ ]*(?:de )?(\p{L}+)\.?[-/, ]*(?:de )?(\d{4}|\d\d(?!:))(?!\d)(.*)$/iu;
const ORDINAL = /^\d\d?(?:st|nd|rd|th|er|\. | de )/i;
const NAME_THEN_DAY = /^(\p{L}+)\.?[-/ ]+(?:(\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{4}|\d\d(?!:))(?!\d)(.*)|(\d{4}))$/iu;
const YEAR_THEN_NAME = /^(\d{4})[-/ ](\p{L}+)[-/ ](\d\d?)(?!\d)(.*)$/u;
const TIME =
  /^(?:[T_:]|,? +(?:at +)?)(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? *(?:([ap])\.?m\b\.?)? *(.*?)(?: UTC| ?\(([^()]*)\)| ?\[([^[\]]*)\])??$/i;
const MAX_LENGTH = 100;

/** Epoch milliseconds. `text` is trimmed and not empty. Throws `Unreadable`. */
export function readTimestamp(text: string, conventions: Conventions, zone: ToInstant, column = ''): number {
  if (text.length > MAX_LENGTH) throw notTimestamp(text);
  if (DIGITS.test(text)) return readDigits(text, column, conventions, zone);
  let instant = readSpelled(text, conventions, zone, column);
  if (Number.isNaN(instant)) instant = readSpelled(respell(text), conventions, zone, column);
  if (Number.isNaN(instant)) throw notTimestamp(text);
  return instant;
}

/** NaN for a spelling that it does not know. */
function readSpelled(text: string, conventions: Conventions, zone: ToInstant, column: string): number {
  let plain = text;
  const isUsual = YEAR_FIRST.test(text) || PLAIN_THREE_NUMBERS.test(text);
  if (!isUsual) {
    const compact = COMPACT.exec(text);
    if (compact) {
      const [, year, month, day, hours, minutes, seconds = '00', zoneText = ''] = compact;
      plain = `${year}-${month}-${day}T${hours}:${minutes}:${seconds}${zoneText}`;
    } else if (EPOCH.test(text)) {
      return readFloat(text, conventions, zone, column);
    } else {
      plain = text.normalize('NFKC').replace(WEEKDAY, '').replace(YEAR_LAST, '$1 $3 $2');
    }
  }
  const date = readDate(plain, conventions, column);
  if (!date || Number.isNaN(date[0])) return NaN;
  return date[1] ? atTime(date[0], date[1], zone, conventions.stated.timeZone) : zone(date[0]);
}

function readFloat(text: string, conventions: Conventions, zone: ToInstant, column: string): number {
  if (SHORTENED.test(text)) {
    throw new Unreadable(
      `${show(text)} has lost its last digits, as in a spreadsheet. Format the column there as text, and save it again.`,
    );
  }
  const count = Number(text.replace(',', '.'));
  const isWhole = /e/i.test(text) && count > 0 && Number.isInteger(count);
  const digits = isWhole ? String(count) : DIGITS_AND_ZEROS.exec(text)?.[1];
  return digits ? readDigits(digits, column, conventions, zone) : fromEpoch(count);
}

function readDate(text: string, conventions: Conventions, column: string): [dayMs: number, rest?: string] | undefined {
  let match = YEAR_FIRST.exec(text);
  if (match) {
    // 2001.5 is no month.
    return match[4] || match[2] !== '.' ? [startOfDay(+match[1], +match[3], +(match[4] ?? 1)), match[5]] : undefined;
  }
  if ((match = THREE_NUMBERS.exec(text))) return [numericDate(match, column, conventions), match[5]];
  if ((match = DAY_THEN_NAME.exec(text))) {
    const [, first, name, third, rest] = match;
    const month = monthNumber(name);
    if (third.length > 2 || ORDINAL.test(text)) return [startOfDay(fullYear(third), month, +first), rest];
    return [numericDate([text, first, '', String(month), third], column, conventions), rest];
  }
  if ((match = YEAR_THEN_NAME.exec(text))) return [startOfDay(+match[1], monthNumber(match[2]), +match[3]), match[4]];
  if (!(match = NAME_THEN_DAY.exec(text))) return undefined;
  return [startOfDay(fullYear(match[3] ?? match[5]), monthNumber(match[1]), +(match[2] ?? 1)), match[4]];
}

/** NaN unless `text` is a time of day, with or without a zone. `stated` is the `timeZone` option. */
function atTime(dayMs: number, text: string, zone: ToInstant, stated: string | undefined): number {
  const match = TIME.exec(text);
  if (!match) return NaN;
  const [, hourText, minutes, seconds = '0', fraction = '', half, zoneText, inRound, inSquare] = match;
  let hours = +hourText;
  if (half ? hours > 12 : minutes === undefined && text[0] !== 'T') return NaN;
  if (half) hours = (hours % 12) + (half.toLowerCase() === 'p' ? 12 : 0);
  const timeMs = ((hours * 60 + +(minutes ?? 0)) * 60 + +seconds) * 1000 + +fraction.slice(0, 3).padEnd(3, '0');
  // ISO 8601 allows 24:00:00 and a leap second.
  if (+minutes > 59 || +seconds > 60 || timeMs > DAY_MS + (hours === 23 ? 999 : 0)) return NaN;
  const wallMs = dayMs + timeMs;
  // Brackets after a zone only say it again.
  const name = zoneText || (inRound ?? inSquare)?.trim();
  if (!name) return zone(wallMs);
  const instant = inNamedZone(wallMs, name, stated);
  if (instant !== undefined || zoneText || WEEKDAY.test(`${name} `)) return instant ?? (zoneText ? NaN : zone(wallMs));
  checkRemark(name, stated);
  return zone(wallMs);
}

function notTimestamp(text: string): Unreadable {
  return new Unreadable(
    `${show(text)} is not a date, time and zone that can be read, such as 2001-01-31T14:05:00+01:00. ` +
      "Correct it, or declare the column as 'string' and convert it in the flow.",
  );
}
