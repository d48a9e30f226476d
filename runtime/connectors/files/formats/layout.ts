/** Tells a file's format from its name and its first bytes. */
import type { ReadOptions } from '../file-options.js';
import type { Column } from '../values/columns.js';
import type { Block, Parser } from './block.js';
import { Csv, type CsvLayout } from './csv.js';
import { findHeader } from './csv-header.js';
import { JsonArray, valueEnd } from './json-array.js';
import { limitPassed } from './json-limits.js';
import { JsonLines } from './json-lines.js';
import { JsonRecords } from './json-records.js';
import { Lines } from './lines.js';

/** Decided once for a file, and kept in its position. */
export type Layout = { format: 'jsonl' | 'json' | 'lines' } | CsvLayout;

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
  if (options.format === 'lines') {
    const hasLine = mayGrow ? block.lineEnd(start) < block.bytes.length : start < block.bytes.length;
    return hasLine ? { layout: { format: 'lines' }, start } : undefined;
  }
  const text = block.latin1.slice(start).replace(/^[ \t\r\n]+/, '');
  if (text === '' || (mayGrow && !/[\r\n]|^\[\s*\{/.test(text))) return undefined;
  const format = options.format ?? (options.header ? 'csv' : guessFormat(path, text, options));
  if (format !== 'csv') return { layout: { format }, start };
  const header = findHeader(block, start, options, mayGrow);
  if (!header) return undefined;
  const { names, end, ...rest } = header;
  return { layout: { format, header: names, ...rest }, start: end };
}

export function parserFor(
  { layout, inside, totals }: { layout: Layout; inside?: string; totals?: readonly number[] },
  columns: readonly Column[] | undefined,
): Parser {
  if (layout.format === 'csv') return new Csv(layout, columns, totals);
  if (layout.format === 'lines') return new Lines(columns?.[0]);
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
    const mayBeRecord = lines.length > 1 || (jsonl && !/^\[\s*[{\]]/.test(text));
    const isRecord = mayBeRecord && (limitPassed(lines[0]) ? jsonl : isJson(lines[0]));
    return isRecord || (jsonl && !STARTS_AS_JSON.test(text)) ? 'jsonl' : 'json';
  }
  if (!text.startsWith('{')) return json && !mostlyObjects && !isJson(lines[0]) ? 'json' : 'jsonl';
  if (!jsonl && holdsSeveral(lines[0])) return 'json';
  return lines[0].trim() === '{' || (json && !isJson(lines[0]) && !mostlyObjects) ? 'json' : 'jsonl';
}

/** Whether another object follows the first on its line. */
function holdsSeveral(line: string): boolean {
  const end = valueEnd(Buffer.from(line, 'latin1'), 0);
  return end > 0 && /^\s*\{/.test(line.slice(end));
}

function isJson(text: string): boolean {
  if (limitPassed(text)) return false;
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
