/** The options of `fileSource`, and their checks. */
import { show } from '../../../actors/checks/errors.js';
import {
  badOption,
  checkBoolean,
  checkChoice,
  checkName,
  checkObject,
  checkOptions,
} from '../../../actors/checks/options.js';
import { loadIconv } from './bytes/encodings.js';
import { placesOf, showNames } from './values/column-names.js';
import type { Columns, ColumnTypes } from './values/columns.js';
import { isTimeZone } from './values/time-zone.js';

export interface FileOptions {
  /** Default: by extension and content. 'lines' gives `{ line }` for each line of any text, such as an access log. */
  format?: 'csv' | 'jsonl' | 'json' | 'lines' | undefined;
  /** The names of the columns of a file that has no header, or the number of the header's line, from 1. */
  header?: readonly string[] | number | undefined;
  /** Default: UTF-8, UTF-16 or Windows-1252, by content. A byte-order mark overrides it. */
  encoding?: string | undefined;
  /** One character. Default: comma, semicolon, tab or pipe, by content. */
  delimiter?: string | undefined;
  decimal?: '.' | ',' | undefined;
  dateOrder?: 'dmy' | 'mdy' | 'ymd' | undefined;
  /** For timestamps that name no zone. Default 'UTC'. */
  timeZone?: string | undefined;
  /** Keep reading as the files grow. */
  follow?: boolean | undefined;
  /** Default 'fail', naming file, line and column. */
  onBadRecord?: 'fail' | 'dead-letter' | undefined;
}

export type Row<C extends Columns> = {
  [N in keyof C]: C[N] extends `${infer T extends keyof ColumnTypes}?`
    ? ColumnTypes[T] | undefined
    : ColumnTypes[C[N] & keyof ColumnTypes];
};
export type ReadOptions = FileOptions & { columns?: Columns };

const CHOICES = {
  format: ['csv', 'jsonl', 'json', 'lines'],
  decimal: ['.', ','],
  dateOrder: ['dmy', 'mdy', 'ymd'],
  onBadRecord: ['fail', 'dead-letter'],
};
const COLUMN_TYPES = ['string', 'number', 'boolean', 'timestamp'].flatMap((type) => [type, `${type}?`]);

export function checkFileOptions(source: string, options: ReadOptions): void {
  checkOptions('fileSource', options, [
    'columns',
    ...Object.keys(CHOICES),
    'header',
    'encoding',
    'delimiter',
    'timeZone',
    'follow',
  ]);
  const of = (option: string): string => `${option} of source ${show(source)}`;
  for (const [option, choices] of Object.entries(CHOICES)) {
    const value = options[option as keyof typeof CHOICES];
    if (value !== undefined) checkChoice(of(option), value, choices);
  }
  const { columns, delimiter, encoding, follow, format, header, timeZone } = options;
  if (follow !== undefined) checkBoolean(of('follow'), follow);
  if (encoding !== undefined) checkName(of('encoding'), encoding);
  if (delimiter !== undefined && !(typeof delimiter === 'string' && /^[^"\r\n\u0080-\uffff]$/.test(delimiter))) {
    throw badOption(of('delimiter'), 'one ASCII character other than a quote or a line break', delimiter);
  }
  if (timeZone !== undefined && !isTimeZone(timeZone)) {
    throw badOption(of('timeZone'), "a zone such as 'Europe/Berlin', 'UTC' or '+05:30'", timeZone);
  }
  if (header !== undefined) {
    const isNames = Array.isArray(header) && header.length > 0 && header.every((name) => typeof name === 'string');
    if (!isNames && !(Number.isSafeInteger(header) && (header as number) >= 1)) {
      throw badOption(of('header'), 'a list of names, or the number of a line from 1', header);
    }
    if ((format ?? 'csv') !== 'csv') throw badOption(of('format'), "'csv' or left out, since header is given", format);
  }
  if (format === 'lines' && delimiter !== undefined) {
    throw badOption(of('delimiter'), "left out with format: 'lines'", delimiter);
  }
  if (columns === undefined) return;
  checkObject(of('columns'), columns);
  if (Object.keys(columns).length === 0) throw badOption(of('columns'), 'an object with at least one column', columns);
  for (const [name, type] of Object.entries(columns)) checkChoice(of(`Column ${show(name)}`), type, COLUMN_TYPES);
  const names = format === 'lines' ? ['line'] : typeof header === 'object' ? header : undefined;
  for (const name of Object.keys(columns)) {
    if (!names || (format === 'lines' ? name === 'line' : placesOf(name, names).length === 1)) continue;
    throw badOption(`Each of the ${of('columns')}`, `just one of ${showNames(names)}`, name);
  }
}

/** Apart from the others, because it loads a library. */
export async function checkEncoding(source: string, { encoding }: ReadOptions): Promise<void> {
  if (encoding === undefined || (await loadIconv()).encodingExists(encoding)) return;
  throw badOption(`encoding of source ${show(source)}`, "a name such as 'utf-8' or 'windows-1251'", encoding);
}
