/** Makes values from the JSON that `exactJson` writes. */
import { show } from '../../../../actors/checks/errors.js';
import { MAX_DEPTH } from '../../../../actors/checks/limits.js';
import { BINARY_CLASSES } from '../../../codec/stored/classes.js';
import { blankError, defineField, ERROR_CLASSES, HIDDEN_FIELDS } from '../../../codec/stored/errors.js';
import { fieldStep } from '../../../codec/stored/storable.js';
import { binaryOf } from '../../../codec/stored/tagged.js';
import { badLine } from './bad-line.js';

type JsonObject = Record<string, unknown>;

const NUMBERS: Record<string, number> = { NaN, Infinity, '-Infinity': -Infinity, '-0': -0 };
const CLASS_TAGS = ['$class', '$error', '$errorClass'];
const ISO_TIME = /^((?:\d{4}|[+-]\d{6})-\d\d-\d\d)(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d))?$/;
export const A_TIME_AS_TEXT = 'a time with its zone, such as "2025-03-01T12:00:00Z"';

export class ValueMaker {
  constructor(private readonly prototypeOf: (className: string) => object) {}

  /** `path` is what errors call it. */
  make(json: unknown, path: string, depth = 0): unknown {
    if (typeof json !== 'object' || json === null) return json;
    if (depth > MAX_DEPTH)
      throw badLine(`${path.slice(0, 60)}… is nested deeper than the limit of ${MAX_DEPTH} levels.`);
    if (Array.isArray(json)) return this.items(json, path, depth);
    const names = Object.keys(json);
    const tags = names.filter(isTag);
    const classTag = tags.find((tag) => CLASS_TAGS.includes(tag));
    if (tags.length === 0 || classTag) return this.object(json as JsonObject, classTag, path, depth);
    const value = this.builtIn(tags[0], (json as JsonObject)[tags[0]], path, depth);
    if (names.length > 1) throw badLine(`${path} has other fields beside ${tags[0]}, which must stand alone.`);
    return value;
  }

  private items(json: readonly unknown[], path: string, depth: number): unknown[] {
    return json.map((item, at) => (typeof item === 'object' ? this.make(item, `${path}[${at}]`, depth + 1) : item));
  }

  private object(json: JsonObject, classTag: string | undefined, path: string, depth: number): object {
    const object = classTag ? this.blank(classTag, json[classTag], path) : {};
    const isError = classTag !== undefined && classTag !== '$class';
    const { $enumerable: shown = [] } = json;
    if (!Array.isArray(shown)) throw mustBe(`$enumerable in ${path}`, 'an array of names', shown);
    for (const written of Object.keys(json)) {
      if (written === classTag || (isError && written === '$enumerable')) continue;
      if (isTag(written)) throw unknownTag(written, path);
      const name = written.startsWith('$') ? written.slice(1) : written;
      const part = json[written];
      const value = typeof part === 'object' ? this.make(part, path + fieldStep(written), depth + 1) : part;
      if (!classTag && name !== '__proto__') (object as JsonObject)[name] = value;
      else defineField(object, name, value, !isError || !HIDDEN_FIELDS.includes(name) || shown.includes(name));
    }
    return object;
  }

  private blank(tag: string, name: unknown, path: string): object {
    if (tag === '$class' && name === null) return Object.create(null) as object;
    if (typeof name !== 'string') throw mustBe(`${tag} in ${path}`, 'the name of a class', name);
    if (tag === '$class') return Object.create(this.prototypeOf(name)) as object;
    if (tag === '$errorClass') return blankError(this.prototypeOf(name));
    if (Object.hasOwn(ERROR_CLASSES, name)) return blankError(ERROR_CLASSES[name].prototype);
    throw mustBe(`$error in ${path}`, 'a built-in class such as "Error". For a registered one write $errorClass', name);
  }

  private builtIn(tag: string, content: unknown, path: string, depth: number): unknown {
    const refuse = (expected: string): never => {
      throw mustBe(`${tag} in ${path}`, expected, content);
    };
    const text = typeof content === 'string' ? content : '';
    switch (tag) {
      case '$undefined':
        return content === true ? undefined : refuse('true');
      case '$number':
        return Object.hasOwn(NUMBERS, text) ? NUMBERS[text] : refuse('"NaN", "Infinity", "-Infinity" or "-0"');
      case '$bigint':
        return /^-?\d+$/.test(text) || Number.isSafeInteger(content)
          ? BigInt(content as string)
          : refuse('digits in quotes');
      case '$date':
        return new Date(content === null ? NaN : (timeIn(text) ?? refuse(A_TIME_AS_TEXT)));
      case '$set':
        return new Set(Array.isArray(content) ? this.items(content, path, depth) : refuse('an array'));
      case '$map':
        return this.map(isPairs(content) ? content : refuse('an array of [key, value] pairs'), path, depth);
      case '$Buffer':
        return bytesIn(content) ?? refuse('base64 text');
    }
    const name = tag.slice(1);
    if (name !== 'ArrayBuffer' && !Object.hasOwn(BINARY_CLASSES, name)) throw unknownTag(tag, path);
    const itemBytes = (BINARY_CLASSES as Record<string, object & { BYTES_PER_ELEMENT?: number }>)[name]
      ?.BYTES_PER_ELEMENT;
    if (itemBytes && Array.isArray(content)) return typedArray(name, this.items(content, path, 0), path);
    const bytes = bytesIn(content);
    if (bytes && bytes.length % (itemBytes ?? 1) === 0) return binaryOf(name, bytes);
    return refuse(itemBytes ? 'an array of numbers' : 'base64 text');
  }

  private map(pairs: readonly unknown[][], path: string, depth: number): Map<unknown, unknown> {
    const map = new Map<unknown, unknown>();
    for (const [at, pair] of pairs.entries()) {
      const [key, value] = this.items(pair, `${path}.$map[${at}]`, depth);
      if (map.has(key)) throw badLine(`${path} has the key ${show(key)} twice. Remove one.`);
      map.set(key, value);
    }
    return map;
  }
}

export function mustBe(what: string, expected: string, found: unknown): Error {
  return badLine(`${what} must be ${expected}, but it is ${found === undefined ? 'missing' : show(found)}.`);
}

export function isPairs(json: unknown): json is unknown[][] {
  return Array.isArray(json) && json.every((pair) => Array.isArray(pair) && pair.length === 2);
}

export function isTag(name: string): boolean {
  return name.startsWith('$') && !name.startsWith('$$');
}

/** Undefined unless it is ISO 8601 and has one reading. `Date` alone would take February 30 for a day in March. */
export function timeIn(text: string): number | undefined {
  const day = ISO_TIME.exec(text)?.[1];
  const time = day && new Date(day).toJSON()?.startsWith(day) ? Date.parse(text.replace(' ', 'T')) : NaN;
  return Number.isNaN(time) ? undefined : time;
}

/** Undefined unless it is base64. Node's decoder passes over all that is not. */
function bytesIn(json: unknown): Buffer | undefined {
  const bytes = typeof json === 'string' ? Buffer.from(json, 'base64') : undefined;
  const isBase64 = bytes?.toString('base64').replace(/=+$/, '') === String(json).replace(/=+$/, '');
  return isBase64 ? bytes : undefined;
}

function typedArray(name: string, items: readonly unknown[], path: string): unknown {
  const array = new BINARY_CLASSES[name as 'Int8Array'](items.length);
  const isBig = name.startsWith('Big');
  for (const [at, given] of items.entries()) {
    const item = isBig && Number.isSafeInteger(given) ? BigInt(given as number) : given;
    const isOfType = typeof item === (isBig ? 'bigint' : 'number');
    if (isOfType) array[at] = item as number;
    if (!isOfType || (array[at] !== item && !name.startsWith('Float')))
      throw mustBe(`${path}[${at}]`, `a number that fits its ${name}`, given);
  }
  return array;
}

function unknownTag(tag: string, path: string): Error {
  return badLine(
    `${path} has ${show(tag)}, which names no type here. If it is a field of yours, write ${show(`$${tag}`)}.`,
  );
}
