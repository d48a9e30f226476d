/** The declared columns: how the values of each are converted. */
import { show } from '../../../../actors/checks/errors.js';
import { Unreadable } from '../unreadable.js';
import type { Conventions } from './conventions.js';
import { fromEpoch } from './digit-timestamps.js';
import { readIsoLike } from './iso-timestamps.js';
import { exactNumber, readNumber, smallInteger } from './numbers.js';
import { timeZone } from './time-zone.js';
import { readTimestamp } from './timestamps.js';

export interface ColumnTypes {
  string: string;
  number: number;
  boolean: boolean;
  timestamp: number;
}
export type Columns = Record<string, keyof ColumnTypes | `${keyof ColumnTypes}?`>;

export interface Column {
  readonly name: string;
  readonly type: keyof ColumnTypes;
  readonly optional: boolean;
  /** Takes the text of a cell, or any JSON value. Throws `Unreadable`. */
  readonly convert: (value: unknown) => unknown;
}

const TYPES = ['string', 'number', 'boolean', 'timestamp'] as const;
/** What R, pandas, spreadsheets and databases write for a missing value. In a `string` column these are text. */
const NO_VALUE = /^(?:na|n\/a|#n\/a|nan|null|none|\\n)?$/i;
const TRUE = /^(?:true|t|yes|y|1|wahr|vrai|verdadero|vero|waar)$/i;
const FALSE = /^(?:false|f|no|n|0|falsch|faux|falso|onwaar)$/i;

export function declaredColumns(
  options: { readonly columns?: Columns; readonly timeZone?: string },
  conventions: Conventions,
): Column[] | undefined {
  if (!options.columns) return undefined;
  const zone = timeZone(options.timeZone ?? 'UTC');
  return Object.entries(options.columns).map(([name, declared]) => {
    const type = TYPES.find((known) => declared.startsWith(known))!;
    const optional = declared !== type;
    const missing = (value: unknown): undefined => {
      if (optional) return undefined;
      const found = value === '' || value === undefined ? 'The value is empty' : `${show(value)} stands for no value`;
      throw new Unreadable(`${found}. Fill it in, or declare the column as '${type}?'.`);
    };
    const convertAny = (value: unknown): unknown => {
      if (value === null || value === undefined || value === '') return missing(value);
      if (typeof value !== 'string') {
        const mayBeDate = type === 'timestamp' && (typeof value === 'bigint' || Number.isInteger(value));
        if (!mayBeDate || (conventions.digits.get(name) === 'count' && (value as number) < 1e13))
          return fromJson(value, type);
        return readTimestamp(String(value), conventions, zone, name);
      }
      if (type === 'string') return value.normalize();
      const text = value.trim();
      if (NO_VALUE.test(text)) return missing(text);
      if (type === 'number') return readNumber(text, name, conventions);
      return type === 'boolean' ? readBoolean(text) : readTimestamp(text, conventions, zone, name);
    };
    // Each takes the usual case of its type in a few steps.
    const converters: Record<keyof ColumnTypes, Column['convert']> = {
      string: (value) =>
        typeof value === 'string' && value !== '' && !isDecomposed(value) ? value : convertAny(value),
      number: (value) => {
        // While a file is sampled, even a plain integer is a hint of its conventions.
        const number = typeof value === 'string' && !conventions.lookingAhead ? smallInteger(value) : value;
        return Number.isFinite(number) ? number : convertAny(value);
      },
      boolean: (value) => (typeof value === 'boolean' ? value : convertAny(value)),
      timestamp: (value) => (typeof value === 'string' ? readIsoLike(value, zone) : undefined) ?? convertAny(value),
    };
    return { name, type, optional, convert: converters[type] };
  });
}

/** Whether it has accents, kana or Korean syllables stored in pieces, as macOS does. */
function isDecomposed(text: string): boolean {
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code < 0x300) continue;
    if (code <= 0x36f || (code >= 0x1160 && code <= 0x11ff) || code === 0x3099 || code === 0x309a) return true;
  }
  return false;
}

function fromJson(value: unknown, type: keyof ColumnTypes): unknown {
  if (typeof value === 'number' && !Number.isFinite(value)) throw new Unreadable('The number is too large.');
  if (typeof value === type) return value;
  if (typeof value !== 'object') {
    if (type === 'string') return String(value);
    if (type === 'boolean') return readBoolean(String(value));
    if (typeof value === 'bigint') return type === 'number' ? exactNumber(String(value)) : fromEpoch(Number(value));
    if (typeof value === 'number') return fromEpoch(value);
  }
  throw new Unreadable(`The value is ${show(value)}, not a ${type}. Leave out columns to get records as they are.`);
}

function readBoolean(text: string): boolean {
  if (TRUE.test(text)) return true;
  if (FALSE.test(text)) return false;
  throw new Unreadable(`${show(text)} is not true, false, yes, no, 1 or 0.`);
}
