/** The decimal mark and the day order of one file: decided once, from the first value that can be read only one way. */
import { Unreadable } from '../unreadable.js';

export type Convention = 'decimal' | 'dateOrder';
export interface Decisions {
  decimal?: '.' | ',';
  dateOrder?: 'dmy' | 'mdy';
}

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
  dateOrder: Decisions['dateOrder'];
  /** While looking ahead: the columns that held each kind of number that only hints at the decimal mark. */
  readonly hints = { point: new Set<string>(), comma: new Set<string>(), hundreds: new Set<string>() };

  constructor(
    { decimal, dateOrder }: Decisions,
    /** When true, a value with two readings gets either one, for the records are thrown away. */
    readonly lookingAhead = false,
  ) {
    this.decimal = decimal;
    this.dateOrder = dateOrder;
  }

  /**
   * For a file in which no number settles the decimal mark. Commas between fields, as in JSON, speak for a decimal
   * point. That is enough for 1.234. For "1,234" the column must also hold whole hundreds, as a column of counts does.
   */
  hintedDecimal(commaSeparated: boolean): '.' | undefined {
    const { point, comma, hundreds } = this.hints;
    if (!commaSeparated || (point.size > 0 && comma.size > 0)) return undefined;
    return [...comma].every((column) => hundreds.has(column)) ? '.' : undefined;
  }
}
