/** Numbers as people and spreadsheets write them. */
import { show } from '../../../../actors/checks/errors.js';
import { Unreadable } from '../unreadable.js';
import { type Conventions, Undecided } from './conventions.js';

const MINUS = 45;
const ZERO = 48;
/** Up to here a double holds every digit. */
const EXACT_DIGITS = 15;
const SMALL_DECIMAL = /^-?\d{1,15}\.\d+$/;
/** Sign, whole part, fraction and exponent. Groups are of three digits, or of two before the last as in India. */
const WITH_MARK = {
  '.': /^([+-]?)(\d*|[1-9]\d{0,2}(?:[, ']\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.(\d*))?(e[+-]?\d+)?$/i,
  ',': /^([+-]?)(\d*|[1-9]\d{0,2}(?:[. ']\d{3})+)(?:,(\d*))?(e[+-]?\d+)?$/i,
};
/** The usual case, which needs none of the slower steps. */
const SIMPLE = /^(-?)[$€£]?(-?[\d.,]*\d)(?: €)?$/;
/** Before the first digit or after the last. */
const CURRENCY =
  /(?:(?<=^[-+( ]*)|(?<=\d[-.,)]*)(?=\D*$)) *(?:(?:US|CA|AU|NZ|HK|MX|[ACRS])?\$|[€£¥₹₩₽₺₪]|zł|Kč|kr\.?|([A-Z]{3})) */;
const MAX_TIDIED_LENGTH = 100;
let currencyCodes: Set<string> | undefined;
const MARK_NAMES = { '.': 'point', ',': 'comma' } as const;

/** `text` is trimmed and not empty. Throws `Unreadable`. */
export function readNumber(text: string, column: string, conventions: Conventions): number {
  const value = smallInteger(text);
  if (!Number.isNaN(value)) {
    if (conventions.lookingAhead && Math.abs(value) >= 100 && Math.abs(value) < 1000) {
      conventions.hints.hundreds.add(column);
    }
    return value;
  }
  const { decimal } = conventions;
  if (decimal === '.' && SMALL_DECIMAL.test(text)) return Number(text);

  const tidied = tidy(text);
  const point = plainForm(tidied, '.');
  const comma = plainForm(tidied, ',');
  if (point === undefined && comma === undefined) throw new Unreadable(`${show(text)} is not a number.`);
  if (point === comma) return exactNumber(point!);
  if (decimal !== undefined) {
    const plain = decimal === '.' ? point : comma;
    if (plain !== undefined) return exactNumber(plain);
    throw new Unreadable(
      `${show(text)} is not a number with a decimal ${MARK_NAMES[decimal]}, which this file is read with. ` +
        `Correct it, or set decimal: '${decimal === '.' ? ',' : '.'}'.`,
    );
  }
  if (point === undefined || comma === undefined) {
    conventions.decimal = point === undefined ? ',' : '.';
    return exactNumber((point ?? comma)!);
  }
  if (!conventions.lookingAhead) {
    throw new Undecided(
      'decimal',
      `${show(text)} can be ${Number(point)} or ${Number(comma)}, and no other number in the file settles it. ` +
        "Set decimal: '.' or decimal: ','.",
    );
  }
  conventions.hints[text.includes('.') ? 'point' : 'comma'].add(column);
  return Number(point);
}

/** NaN for any other text. A loop costs a fraction of a regular expression and `Number`. */
export function smallInteger(text: string): number {
  const first = text.charCodeAt(0) === MINUS ? 1 : 0;
  if (text.length === first || text.length - first > EXACT_DIGITS) return NaN;
  let size = 0;
  for (let at = first; at < text.length; at++) {
    const digit = text.charCodeAt(at) - ZERO;
    if (digit < 0 || digit > 9) return NaN;
    size = size * 10 + digit;
  }
  return first === 0 ? size : -size;
}

/** Refuses an integer whose digits a double would change. */
export function exactNumber(plain: string): number {
  const value = Number(plain);
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
  if (!Number.isFinite(value)) throw new Unreadable(`${show(plain)} is too large for a number.`);
  const digits = /^\+?(-?\d+)(?:\.0*)?$/.exec(plain)?.[1];
  if (digits === undefined || (BigInt(digits) === BigInt(value) && String(value) === digits)) return value;
  throw new Unreadable(`${show(plain)} has more digits than a number can hold. Declare the column as 'string'.`);
}

/** Undoes typography, a currency, and the ways in which accountants write a minus. */
function tidy(text: string): string {
  if (text.length > MAX_TIDIED_LENGTH) return text;
  const simple = SIMPLE.exec(text);
  if (simple) return simple[1] + simple[2];
  // NFKC would also turn 10² into 102, so it is given only full-width forms and spaces.
  const plain = text
    .replace(/[\uff01-\uff5e\u00a0\u2009\u202f]/g, (character) => character.normalize('NFKC'))
    .replace(/[−–]/g, '-')
    .replaceAll('’', "'")
    // What keeps a spreadsheet from taking text for a formula.
    .replace(/^'(?=[+-])/, '');
  const amount = plain.replace(CURRENCY, (sign, code?: string) => (code && !isCurrencyCode(code) ? sign : ''));
  // The accounting format writes zero as a dash.
  if (amount === '-' && plain !== amount) return '0';
  return amount
    .replace(/(?<=\d)[.,]--?$/, '')
    .replace(/^\( *(.*?) *\)$|^(.*\d) ?-$/, '-$1$2')
    .replace(/^([+-]) +/, '$1');
}

function isCurrencyCode(code: string): boolean {
  return (currencyCodes ??= new Set(Intl.supportedValuesOf('currency'))).has(code);
}

/** The number as JavaScript writes it, if `text` is one under this decimal mark. */
function plainForm(text: string, mark: '.' | ','): string | undefined {
  const match = WITH_MARK[mark].exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction, exponent = ''] = match;
  const digits = whole.replace(/\D/g, '');
  // Nobody groups the digits before an exponent, so 1.234e5 has one reading.
  if ((!digits && !fraction) || (exponent && digits !== whole)) return undefined;
  return `${sign}${digits}${fraction === undefined ? '' : `.${fraction}`}${exponent}`;
}
