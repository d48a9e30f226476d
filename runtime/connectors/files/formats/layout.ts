/** Tells a file's format from its name and its first bytes. */
import type { ReadOptions } from '../file-options.js';
import type { Column } from '../values/columns.js';
import type { Block, Parser } from './block.js';
import { Csv } from './csv.js';
import { findHeader } from './csv-header.js';
import { JsonArray } from './json-array.js';
import { JsonLines } from './json-lines.js';
import { JsonRecords } from './json-records.js';

/** Decided once for a file, and kept in its position. */
export type Layout = { format: 'jsonl' | 'json' } | { format: 'csv'; delimiter: string; header: string[] };

const EXTENSION = /\.(?:(csv|tsv|tab|psv)|(jsonl|ndjson|ldjson)|(json))(?:\.gz)?$/i;
const STARTS_AS_JSON = /^(?:\{\s*(?:["}]|$)|\[\s*(?:[{["\]]|$|-?\d[\d.]*\s*[,\]]))/;

/** `start` is where the records begin. Undefined if the block holds too little to tell. */
export function findLayout(
  path: string,
  block: Block,
  options: ReadOptions,
  mayGrow: boolean,
): { layout: Layout; start: number } | undefined {
  const start = block.latin1.startsWith('\xef\xbb\xbf') ? 3 : 0;
  const text = block.latin1.slice(start).replace(/^[ \t\r\n]+/, '');
  if (text === '' || (mayGrow && !/[\r\n]|^\[\s*\{/.test(text))) return undefined;
  const format = options.format ?? guessFormat(path, text, options);
  if (format !== 'csv') return { layout: { format }, start };
  const header = findHeader(block, start, options, mayGrow);
  return header && { layout: { format, delimiter: header.delimiter, header: header.names }, start: header.end };
}

export function parserFor(
  { layout, inside, totals }: { layout: Layout; inside?: string; totals?: readonly number[] },
  columns: readonly Column[] | undefined,
): Parser {
  if (layout.format === 'csv') return new Csv(layout.delimiter, layout.header, columns, totals);
  const records = new JsonRecords(columns);
  return layout.format === 'jsonl' ? new JsonLines(records) : new JsonArray(records, inside === 'array');
}

function guessFormat(path: string, text: string, options: ReadOptions): Layout['format'] {
  const [, csv, jsonl, json] = EXTENSION.exec(path) ?? [];
  const lines = text.split(/[\r\n]+/, 20).filter((line) => line.trim());
  // A log may open with a line that is not JSON, which is then a bad record and not a header.
  const mostlyObjects = lines.filter((line) => /^\{".*\}\s*$/.test(line)).length * 2 >= lines.length;
  if (csv && !/^(?:\[\s*)?\{\s*"/.test(text)) return 'csv';
  if (!jsonl && !json && !STARTS_AS_JSON.test(text)) return mostlyObjects && !options.delimiter ? 'jsonl' : 'csv';
  if (text.startsWith('[')) {
    // Arrays on lines of their own are records. A lone array of objects is the list of records, whatever its name.
    const isRecord = isJson(lines[0]) && (lines.length > 1 || (jsonl && !/^\[\s*[{\]]/.test(text)));
    return isRecord || (jsonl && !STARTS_AS_JSON.test(text)) ? 'jsonl' : 'json';
  }
  if (!text.startsWith('{')) return json && !mostlyObjects && !isJson(lines[0]) ? 'json' : 'jsonl';
  return lines[0].trim() === '{' || (json && !isJson(lines[0]) && !mostlyObjects) ? 'json' : 'jsonl';
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
