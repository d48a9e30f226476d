/** Turns the text of one JSON value into a record: with every digit of its integers, and with the declared columns. */
import { messageOf, show } from '../../../../actors/checks/errors.js';
import { Unreadable } from '../unreadable.js';
import { placesOf, showNames } from '../values/column-names.js';
import type { Column } from '../values/columns.js';
import { convertingMaker, type RecordMaker, recordMaker } from '../values/record-maker.js';
import type { Block, Output } from './block.js';
import { limitPassed } from './json-limits.js';
import { Wanted } from './json-matcher.js';
import { JsonTemplate } from './json-template.js';

/** An integer beyond 2^53 has at least 16 digits. */
const MAY_HOLD_LARGE_INTEGER = /\d{16}/;
const QUOTE_ESCAPE_OR_NUMBER = /\\.|"|-?\d[\d.eE+-]*/g;

/** Up to here any text is harmless to parse, and `columns` may pick flat fields from beside deep ones. */
const HARMLESS_LENGTH = 2 ** 16;

const MAX_SHAPES = 4;
/** A file of ever new shapes pays for learning one only this rarely. */
const MAX_MISSES_PER_LESSON = 4096;

interface Shape {
  template: JsonTemplate;
  /** Takes the template's values. */
  make: RecordMaker;
}

export class JsonRecords {
  /** Set by a `match` that succeeds. */
  matched: unknown;
  /** The latest to match comes first. */
  private readonly shapes: Shape[] = [];
  private misses = 0;
  private missesPerLesson = 1;
  private readonly make: RecordMaker;
  private readonly values: unknown[] = [];

  constructor(readonly columns: readonly Column[] | undefined) {
    this.make = recordMaker(columns?.map(({ name }) => name) ?? []);
  }

  /** The fast way: the index after a good record of a known shape at `start`, or -1 to leave it to `read`. */
  match(block: Block, start: number): number {
    const { shapes } = this;
    try {
      for (let i = 0; i < shapes.length; i++) {
        const { template, make } = shapes[i];
        const end = template.match(block, start);
        if (end < 0) continue;
        if (i > 0) shapes.unshift(...shapes.splice(i, 1));
        this.matched = make(template.values);
        return end;
      }
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
    }
    return -1;
  }

  /** Adds the record, or reports it as bad. */
  read(block: Block, start: number, end: number, output: Output): void {
    let column: Column | undefined;
    try {
      const text = block.text(start, end);
      const limit = this.columns && text.length < HARMLESS_LENGTH ? undefined : limitPassed(text);
      if (limit) throw new Unreadable(`The record is past ${limit}. Flatten or split it.`);
      let record: unknown = JSON.parse(text);
      if (MAY_HOLD_LARGE_INTEGER.test(text)) record = withLargeIntegers(text, record);
      if (this.columns) {
        const fields = checkFields(record);
        let asText: Record<string, unknown> | undefined;
        for (let i = 0; i < this.columns.length; i++) {
          column = this.columns[i];
          let value = findField(fields, column);
          if (needsText(column, value)) {
            asText ??= checkFields(JSON.parse(withNumbersQuoted(text, () => true)));
            value = findField(asText, column);
          }
          this.values[i] = column.convert(value);
        }
        record = this.make(this.values);
      }
      output.records.push(record);
      if (++this.misses >= this.missesPerLesson) this.learn(block, start, end);
    } catch (error) {
      if (error instanceof Unreadable) {
        return output.bad({ problem: error, start, end, at: start, column: column && `column ${show(column.name)}` });
      }
      if (!(error instanceof SyntaxError)) throw error;
      // Bytes over 127 are legal only inside strings, so the undecoded text fails at the same place.
      const at = start + firstWrongIndex(block.latin1.slice(start, end));
      const remedy = /after JSON/.test(error.message)
        ? " If objects follow one another on a line, set format: 'json'."
        : '';
      output.bad({ problem: new Unreadable(`This is not JSON: ${withoutPosition(error)}.${remedy}`), start, end, at });
    }
  }

  private learn(block: Block, start: number, end: number): void {
    this.misses = 0;
    this.missesPerLesson = Math.min(this.missesPerLesson * 2, MAX_MISSES_PER_LESSON);
    const template = JsonTemplate.of(block, start, end);
    if (!template) return;
    // A record that holds each value's index in place of the value shows where the columns are.
    const indexes = template.make([...template.values.keys()]) as Record<string, unknown>;
    const places = this.columns?.map((column) => (findField(indexes, column) ?? -1) as number) ?? [];
    if (this.columns && !want(template, this.columns, places)) return;
    const make = this.columns ? convertingMaker(this.columns, places) : template.make;
    if (!make) return;
    this.shapes.unshift({ template, make });
    this.shapes.splice(MAX_SHAPES);
  }
}

/** Tells the template what the columns need. Returns false if two of them need one value in different forms. */
function want({ wanted }: JsonTemplate, columns: readonly Column[], places: readonly number[]): boolean {
  const forms = columns.map(({ type }) => (type === 'string' ? Wanted.numberAsText : Wanted.value));
  wanted.fill(Wanted.nothing);
  for (const [column, place] of places.entries()) if (place >= 0) wanted[place] = forms[column];
  return places.every((place, column) => place < 0 || wanted[place] === forms[column]);
}

function checkFields(record: unknown): Record<string, unknown> {
  if (typeof record === 'object' && record !== null && !Array.isArray(record)) return record as Record<string, unknown>;
  throw new Unreadable(`The record is ${show(record)}, which has no columns. Leave out columns to get it as it is.`);
}

function findField(fields: Record<string, unknown>, column: Column): unknown {
  if (Object.hasOwn(fields, column.name)) return fields[column.name];
  const names = Object.keys(fields);
  const places = placesOf(column.name, names);
  if (places.length === 1) return fields[names[places[0]]];
  if (places.length === 0 && column.optional) return undefined;
  throw new Unreadable(
    places.length === 0
      ? `The record has no such field, only ${showNames(names)}. Correct columns, or declare it as '${column.type}?'.`
      : `It could be any of ${showNames(places.map((place) => names[place]))}. Spell it exactly so in columns.`,
  );
}

/** A number would not give its text back: 1.10 would become "1.1". */
function needsText(column: Column, value: unknown): boolean {
  return typeof value === 'number' && column.type === 'string';
}

function withNumbersQuoted(json: string, isWanted: (number: string) => boolean): string {
  let inString = false;
  let quoted = '';
  let from = 0;
  // One match at a time, since `replace` would hold them all.
  for (const { 0: token, index } of json.matchAll(QUOTE_ESCAPE_OR_NUMBER)) {
    if (token === '"') inString = !inString;
    if (inString || token === '"' || !isWanted(token)) continue;
    quoted += `${json.slice(from, index)}"${token}"`;
    from = index + token.length;
  }
  return quoted + json.slice(from);
}

/** Parses valid JSON a second time with its large integers in quotes. Where the two results differ, one stood. */
function withLargeIntegers(text: string, rounded: unknown): unknown {
  const quoted = withNumbersQuoted(text, (number) => /^-?\d{16,}$/.test(number) && !Number.isSafeInteger(+number));
  if (quoted.length === text.length) return rounded;
  type Fields = Record<string, unknown>;
  const root: Fields = { value: rounded };
  const pairs: [Fields, Fields][] = [[root, { value: JSON.parse(quoted) }]];
  while (pairs.length > 0) {
    const [target, exact] = pairs.pop()!;
    for (const key of Array.isArray(exact) ? exact.keys() : Object.keys(exact)) {
      const value: unknown = (exact as Fields)[key];
      if (typeof value === 'object' && value !== null) pairs.push([target[key] as Fields, value as Fields]);
      else if (typeof value === 'string' && typeof target[key] === 'number') target[key] = BigInt(value);
    }
  }
  return root.value;
}

/** V8 names no position for an unexpected token, so that one is found as the shortest prefix that has it. */
function firstWrongIndex(text: string): number {
  const failure = (length: number): string => {
    try {
      JSON.parse(text.slice(0, length));
      return '';
    } catch (error) {
      return messageOf(error);
    }
  };
  const message = failure(text.length);
  if (!message.startsWith('Unexpected token')) return Number(/ at position (\d+)/.exec(message)?.[1] ?? text.length);
  let low = 0;
  for (let high = text.length; high - low > 1;) {
    const middle = (low + high) >>> 1;
    if (failure(middle).startsWith('Unexpected token')) high = middle;
    else low = middle;
  }
  return low;
}

function withoutPosition(error: Error): string {
  return error.message.replace(/(?: in JSON)? at position \d+.*$|, (?:\.\.\.)?".* is not valid JSON$/s, '');
}
