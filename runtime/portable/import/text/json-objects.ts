/**
 * Finds the JSON objects in a file's lines. Each usually fills one line. But an editor or `jq` may have spread it over
 * several, or put all into one array.
 */
import { show } from '../../../../actors/checks/errors.js';
import { badLine } from './bad-line.js';
import { endOfString, parseExactly } from './parse-exactly.js';

/** What may stand between objects: white space, a byte-order mark, the end mark of DOS, and the punctuation of an array. */
const BETWEEN = /[\s\p{Cc}[\],]/u;

export class JsonObjects {
  /** Where the object that was last given out begins, or the one that is being read. */
  line = 0;
  private lines = 0;
  /** The text so far of an object that goes on in the next line, and how many of its brackets are open. */
  private open: string[] = [];
  private depth = 0;

  /** Takes the next line, and gives the objects that end in it. */
  *read(text: string): Iterable<object> {
    this.lines++;
    if (this.depth > 0) {
      // What is nested is indented. So this is the next object, and a missing bracket does not swallow the file.
      if (text.startsWith('{')) this.end();
      return yield* this.scan(text);
    }
    this.line = this.lines;
    const whole = wholeObject(text);
    if (whole) yield whole;
    else yield* this.scan(text);
  }

  /** Throws if an object is still open. */
  end(): void {
    if (this.depth > 0)
      throw badLine('Its object does not end. A bracket or a quote is missing, or the line was cut short.');
  }

  private *scan(text: string): Iterable<object> {
    let start = 0;
    for (let at = 0; at < text.length; at++) {
      const char = text[at];
      if (this.depth === 0) {
        if (BETWEEN.test(char)) continue;
        if (char === '#' || text.startsWith('//', at)) return;
        this.line = this.lines;
        if (char !== '{') throw badLine(`A JSON object must begin here, but ${show(text.slice(at))} does.`);
        start = at;
      }
      if (char === '"') at = endOfString(text, at);
      else if (char === '{' || char === '[') this.depth++;
      else if ((char === '}' || char === ']') && --this.depth === 0)
        yield parseExactly([...this.open.splice(0), text.slice(start, at + 1)].join('\n'));
    }
    if (this.depth > 0) this.open.push(text.slice(start));
  }
}

/** The quick way. Undefined for a line that needs a closer look. */
function wholeObject(text: string): object | undefined {
  try {
    return text.startsWith('{') && text.endsWith('}') ? parseExactly(text) : undefined;
  } catch {
    return undefined;
  }
}
