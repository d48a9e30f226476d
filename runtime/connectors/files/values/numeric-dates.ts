/** Dates such as 01/02/03, in which only the file or an option tells the day from the month and the year. */
import { show } from '../../../../actors/checks/errors.js';
import { Unreadable } from '../unreadable.js';
import { fullYear, startOfDay } from './calendar.js';
import { type Conventions, Undecided } from './conventions.js';
import { DATE_ORDERS, type DateOrder, type Readings } from './order-clues.js';

const FIRST_PART = { dmy: 'day', mdy: 'month', ymd: 'year' };

/**
 * `match` holds the whole text, the first number, the separator and the other two. A month that was given by its name
 * has no separator. NaN if it is no date in any order.
 */
export function numericDate(match: readonly string[], column: string, conventions: Conventions): number {
  const { 0: text, 1: first, 2: separator, 3: second, 4: third } = match;
  const convention = separator === '.' ? 'dottedOrder' : separator ? 'dateOrder' : 'namedOrder';
  const decided = conventions[convention];
  const dayMs = decided ? inOrder(decided, first, second, third) : NaN;
  if (!Number.isNaN(dayMs)) return dayMs;

  const readings = readingsOf(first, separator, second, third);
  const orders = DATE_ORDERS.filter((order) => order in readings);
  const days = orders.map((order) => readings[order]!);
  if (orders.length === 0) return NaN;
  if (orders.length > 1 && days.every((day) => day === days[0])) return days[0];
  if (decided) {
    if (decided in readings) return NaN;
    throw new Unreadable(
      `${show(text)} has the ${FIRST_PART[orders[0]]} first, but this file is read with the ${FIRST_PART[decided]} first. ` +
        `Correct it, or set dateOrder: '${orders[0]}'.`,
    );
  }
  if (orders.length === 1) conventions[convention] = orders[0];
  else if (conventions.lookingAhead) conventions.clues[convention].note(column, readings, +first, +third);
  else {
    const parts = orders.map((order) => `the ${FIRST_PART[order]}`).join(' or ');
    const options = orders.map((order) => `dateOrder: '${order}'`).join(' or ');
    const reason = `${show(text)} can have ${parts} first, and no other date in the file settles it. Set ${options}.`;
    throw new Undecided(convention, reason);
  }
  return days[0];
}

function readingsOf(first: string, separator: string, second: string, third: string): Readings {
  const readings: Readings = {};
  for (const order of DATE_ORDERS) {
    if (order === 'mdy' && !separator) continue;
    // Whoever puts the year before dots also pads the month.
    if (order === 'ymd' && separator === '.' && second.length < 2) continue;
    const dayMs = inOrder(order, first, second, third);
    if (!Number.isNaN(dayMs)) readings[order] = dayMs;
  }
  // 31/04/24 may as well be a slip of the pen, which must not turn all the other dates round.
  if ('ymd' in readings && third.length === 2 && +first >= 1 && +first <= 31) readings.dmy ??= NaN;
  return readings;
}

function inOrder(order: DateOrder, first: string, second: string, third: string): number {
  if (order === 'ymd') return first.length > 1 && third.length < 3 ? startOfDay(fullYear(first), +second, +third) : NaN;
  if (third.length < 2) return NaN;
  return order === 'dmy' ? startOfDay(fullYear(third), +second, +first) : startOfDay(fullYear(third), +first, +second);
}
