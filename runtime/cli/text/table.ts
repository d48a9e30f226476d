/** Lays out rows of text in columns. */
import { printable } from '../../../actors/checks/printable.js';

/** A column is aligned to the right if its heading begins with `>`. Cells may hold users' text. No rows give no lines. */
export function table(headings: readonly string[], rows: readonly (readonly string[])[]): string[] {
  if (rows.length === 0) return [];
  const lines = [headings.map((heading) => heading.replace(/^>/, '')), ...rows.map((row) => row.map(printable))];
  const widths = headings.map((_, column) => lines.reduce((most, line) => Math.max(most, line[column].length), 0));
  const pad = (cell: string, column: number): string =>
    headings[column].startsWith('>') ? cell.padStart(widths[column]) : cell.padEnd(widths[column]);
  return lines.map((line) => line.map(pad).join('  ').trimEnd());
}
