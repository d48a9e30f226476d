/** Records as CSV rows that a spreadsheet opens as they were meant. */
import { jsonForm, jsonText } from './json-text.js';

const NEEDS_QUOTES = /[",;\t\r\n]|^\s|\s$/;
/** Spreadsheets pass over leading spaces, and some take the full-width signs too. */
const RUNS_AS_FORMULA = /^[\t\r\n]|^\s*[=+\-@＝＋－＠]/;
/** A sign before it makes no formula. */
const PLAIN_NUMBER = /^[+-][.,]?\d[\d.,]*(?:e[+-]?\d+)?$/i;
/** Quotes tell a reader that these are text, whose zeros and plus sign matter. */
const DIGITS = /^\+?\d+$/;
const NOT_ASCII = /[\u0080-\uffff]/;

/** The columns are every field seen so far, in the order of first sight. */
export class CsvText {
  private readonly columns = new Set<string>();
  private needsMark = false;

  /** `opening` is what a file that holds these rows must start with. It changes when a new field turns up. */
  encode(records: readonly unknown[]): { opening: string; text: string } {
    const rows = records.map(fieldsOf);
    for (const row of rows) for (const name of Object.keys(row)) this.columns.add(name);
    const names = [...this.columns];
    const headerCells = names.map(cell);
    const header = line(headerCells);
    let text = '';
    for (const row of rows) {
      const cells = names.map((name) => cell(Object.hasOwn(row, name) ? row[name] : undefined));
      const plain = line(cells);
      // One more pair of quotes tells a record from a blank row, and from a header that is repeated.
      const isMistakable = plain.length === cells.length || (plain === header && cells.length > 1);
      text += isMistakable ? line(withOneMoreQuoted(cells)) : plain;
    }
    // Excel reads UTF-8 only after a byte-order mark, which trips simpler readers: so only files that need it get one.
    this.needsMark ||= NOT_ASCII.test(header) || NOT_ASCII.test(text);
    return { opening: this.needsMark ? `\ufeff${header}` : header, text };
  }
}

function fieldsOf(record: unknown): Record<string, unknown> {
  const hasFields = typeof record === 'object' && record && !Array.isArray(record) && jsonForm(record) === record;
  return hasFields ? (record as Record<string, unknown>) : { value: record };
}

function line(cells: readonly string[]): string {
  return `${cells.join(',') || '""'}\n`;
}

function withOneMoreQuoted(cells: readonly string[]): string[] {
  const bare = cells.findIndex((text) => !text.startsWith('"'));
  return cells.map((text, place) => (place === bare ? `"${text}"` : text));
}

function cell(value: unknown): string {
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') return String(value);
  const form = jsonForm(value) ?? '';
  let text = typeof form === 'string' ? form : jsonText(form);
  if (RUNS_AS_FORMULA.test(text) && !PLAIN_NUMBER.test(text)) text = `'${text}`;
  return NEEDS_QUOTES.test(text) || DIGITS.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
