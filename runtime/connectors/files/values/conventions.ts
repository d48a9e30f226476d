/** What one file leaves open about its numbers and dates. Each is decided once, and kept in the position. */
import { Unreadable } from '../unreadable.js';
import { type DateOrder, OrderClues } from './order-clues.js';

export interface Decisions {
  decimal?: '.' | ',';
  /** Of dates with slashes or dashes. */
  dateOrder?: DateOrder;
  dottedOrder?: DateOrder;
  /** Of dates with a month's name between two short numbers. */
  namedOrder?: DateOrder;
  /** For each timestamp column that has had a value of digits only: whether those spell a date, or count from 1970. */
  digits?: readonly (readonly [column: string, meaning: 'date' | 'count'])[];
}

export type Convention = 'decimal' | 'dateOrder' | 'dottedOrder' | 'namedOrder' | { readonly digitsOf: string };

/** The options of the source that bear on them. */
export interface Stated {
  readonly decimal?: '.' | ',';
  readonly dateOrder?: DateOrder;
  readonly timeZone?: string;
}

/** A quoted amount that only a decimal comma explains. Where commas part the fields, it cannot be unquoted. */
const QUOTED_DECIMAL_COMMA = /"[^"\w,]{0,6}\d{1,9}(?:\.\d{3}){0,5},(?:\d\d?|\d{4,9})[^"\w,]{0,6}"/;

/** A value has two readings, and nothing before it chose one. The reader then looks further on in the file. */
export class Undecided extends Unreadable {
  constructor(
    readonly convention: Convention,
    reason: string,
  ) {
    super(reason);
  }
}

export class Conventions {
  decimal: Decisions['decimal'];
  dateOrder: DateOrder | undefined;
  dottedOrder: DateOrder | undefined;
  namedOrder: DateOrder | undefined;
  readonly digits: Map<string, 'date' | 'count'>;
  /** While looking ahead: the columns that held each kind of number that only hints at the decimal mark. */
  readonly hints = { point: new Set<string>(), comma: new Set<string>(), hundreds: new Set<string>() };
  readonly clues = { dateOrder: new OrderClues(), dottedOrder: new OrderClues(), namedOrder: new OrderClues() };
  /** While looking ahead: by how many the values of a column that could spell a date outnumber those that cannot. */
  readonly dateLead = new Map<string, number>();
  private hasCommaElsewhere = false;

  constructor(
    readonly stated: Stated,
    stored: Decisions = {},
    /** When true, a value with two readings gets either one, for the records are thrown away. */
    readonly lookingAhead = false,
  ) {
    this.decimal = stated.decimal ?? stored.decimal;
    this.dateOrder = stated.dateOrder ?? stored.dateOrder;
    this.dottedOrder = stated.dateOrder ?? stored.dottedOrder;
    this.namedOrder = stated.dateOrder === 'mdy' ? 'dmy' : (stated.dateOrder ?? stored.namedOrder);
    this.digits = new Map(stored.digits);
  }

  get decisions(): Decisions {
    const { decimal, dateOrder, dottedOrder, namedOrder, digits } = this;
    return { decimal, dateOrder, dottedOrder, namedOrder, digits: digits.size > 0 ? [...digits] : undefined };
  }

  /** While looking ahead: takes note of a stretch of the file, with the columns that nobody asked for. */
  overhear(text: string): void {
    if (!this.decimal) this.hasCommaElsewhere ||= QUOTED_DECIMAL_COMMA.test(text);
  }

  /** Whether looking further ahead is needless. */
  hasSeenEnough(convention: Convention): boolean {
    if (typeof convention === 'object') return (this.dateLead.get(convention.digitsOf) ?? 0) ** 2 > 1e4;
    return Boolean(convention === 'decimal' ? this.decimal : (this[convention] ?? this.clues[convention].verdict()));
  }

  /** Decides by what `scout` saw ahead, and says whether that was enough. */
  learn(convention: Convention, scout: Conventions, commaSeparated: boolean): boolean {
    if (convention === 'decimal') return Boolean((this.decimal = scout.decimal ?? scout.hintedDecimal(commaSeparated)));
    if (typeof convention === 'string') {
      const clues = scout.clues[convention];
      const custom = convention !== 'dateOrder' && clues.allowsDayFirst() ? 'dmy' : undefined;
      return Boolean((this[convention] = scout[convention] ?? clues.verdict() ?? custom));
    }
    const areDates = (scout.dateLead.get(convention.digitsOf) ?? 0) > 0;
    if (areDates && !this.stated.dateOrder) return false;
    this.digits.set(convention.digitsOf, areDates ? 'date' : 'count');
    return true;
  }

  /**
   * For a file in which no number settles the decimal mark. Commas between fields, as in JSON, speak for a decimal
   * point. That is enough for 1.234. For "1,234" the column must also hold whole hundreds, as a column of counts does.
   */
  private hintedDecimal(commaSeparated: boolean): '.' | undefined {
    const { point, comma, hundreds } = this.hints;
    if (!commaSeparated || this.hasCommaElsewhere || (point.size > 0 && comma.size > 0)) return undefined;
    return [...comma].every((column) => hundreds.has(column)) ? '.' : undefined;
  }
}
