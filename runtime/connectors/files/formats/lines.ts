/** Any text, as one record `{ line }` for each line. */
import { Unreadable } from '../unreadable.js';
import type { Column } from '../values/columns.js';
import { type Block, CR, LF, type Output, type Parser } from './block.js';

export class Lines implements Parser {
  constructor(private readonly column: Column | undefined) {}

  parse(block: Block, output: Output): number {
    const { bytes } = block;
    let start = 0;
    while (start < bytes.length) {
      const end = block.lineEnd(start);
      if (end === bytes.length && !block.final) return start;
      try {
        const text = block.text(start, end);
        output.records.push({ line: this.column ? this.column.convert(text) : text });
      } catch (problem) {
        if (!(problem instanceof Unreadable)) throw problem;
        output.bad({ problem, start, end, at: start });
      }
      start = end + (bytes[end] === CR && bytes[end + 1] === LF ? 2 : 1);
    }
    return bytes.length;
  }
}
