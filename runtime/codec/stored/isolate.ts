/** Copies a value that may or may not be kept, and so need not be storable. */
import { MAX_DEPTH, MAX_VALUE_BYTES } from '../../../actors/checks/limits.js';
import { generate } from '../generate.js';
import { ShapeIndex, Site, sitesFor, takeFields } from '../shapes.js';
import type { ObjectKind } from './classes.js';
import { blankError } from './errors.js';
import type { StoredCodec } from './stored-codec.js';

type Fields = Record<string, unknown>;
type IsolateCode = (isolation: Isolation, value: object, depth: number) => object | undefined;
export type IsolateSite = Site<IsolateCode>;

/** Up to this many parts are searched one by one, which costs a fraction of making a map. */
const MAX_LISTED_PARTS = 16;

const shapes = new ShapeIndex<IsolateCode>({ sightings: 8, forFields: generateForFields });
/** For the parts of objects that have no code. */
const anywhere: IsolateSite = new Site();

/**
 * The same value, sharing with it only the parts that a copy could not stand for. It never throws. Holes, cycles and
 * repeats stay what they are, so it costs by the memory that the value takes.
 */
export function isolate(value: object, codec: StoredCodec, site = anywhere): unknown {
  return new Isolation(codec, value).copy(value, 0, site);
}

class Isolation {
  private wholeCopy: object | undefined = undefined;
  /** The first parts, each followed by its copy. A flat record, which is the commonest value, has none. */
  private listed: object[] | undefined = undefined;
  /** Of the further parts. */
  private copies: Map<object, object> | undefined = undefined;

  constructor(
    private readonly codec: StoredCodec,
    private readonly whole: object,
  ) {}

  copy(value: unknown, depth: number, site = anywhere): unknown {
    if (typeof value !== 'object' || value === null || depth >= MAX_DEPTH) return value;
    const known = value === this.whole ? this.wholeCopy : this.knownCopyOf(value);
    if (known) return known;
    try {
      const guessed = site.code?.(this, value, depth + 1);
      if (guessed) return guessed;
      const kind = this.codec.classes.kindOf(value);
      const copy = kind === 'plain' ? shapes.find(value, site)?.(this, value, depth + 1) : undefined;
      return copy ?? (kind === undefined ? value : this.copyObject(value, kind, depth + 1, site));
    } catch {
      return this.note(value, value);
    }
  }

  /** A later note of the same value counts in place of an earlier one. */
  note<T extends object>(value: object, copy: T): T {
    if (value === this.whole) this.wholeCopy = copy;
    else if (!this.listed) this.listed = [value, copy];
    else if (this.listed.length < 2 * MAX_LISTED_PARTS) this.listed.push(value, copy);
    else (this.copies ??= new Map()).set(value, copy);
    return copy;
  }

  private copyObject(value: object, kind: ObjectKind, depth: number, site: IsolateSite): unknown {
    switch (kind) {
      case 'plain': {
        const fields: Fields = this.note(value, { ...value });
        for (const name in fields) if (typeof fields[name] === 'object') fields[name] = this.copy(fields[name], depth);
        return fields;
      }
      case 'array': {
        if ((value as unknown[]).length > MAX_VALUE_BYTES) return value;
        const items = this.note(value, (value as unknown[]).slice());
        for (let at = 0; at < items.length; at++)
          if (typeof items[at] === 'object') items[at] = this.copy(items[at], depth, site);
        return items;
      }
      case 'map': {
        const map = this.note(value, new Map());
        for (const [key, item] of value as Map<unknown, unknown>)
          map.set(this.copy(key, depth), this.copy(item, depth));
        return map;
      }
      case 'set': {
        const set = this.note(value, new Set());
        for (const member of value as Set<unknown>) set.add(this.copy(member, depth));
        return set;
      }
      case 'date':
      case 'buffer':
      case 'binary':
        return this.note(value, this.codec.copy(value, 'value'));
      default:
        return this.copyInstance(value, kind, depth);
    }
  }

  private copyInstance(value: object, kind: ObjectKind, depth: number): object {
    const prototype = Object.getPrototypeOf(value) as object | null;
    if (hasPrivateFields(prototype)) return value;
    const copy = this.note(value, kind === 'error' ? blankError(prototype!) : (Object.create(prototype) as object));
    for (const name of Reflect.ownKeys(value)) {
      const { enumerable } = Object.getOwnPropertyDescriptor(value, name)!;
      const part = this.copy(Reflect.get(value, name), depth);
      Object.defineProperty(copy, name, { value: part, enumerable, writable: true, configurable: true });
    }
    return copy;
  }

  private knownCopyOf(part: object): object | undefined {
    const { listed } = this;
    const known = this.copies?.get(part);
    if (known || !listed) return known;
    for (let at = listed.length - 2; at >= 0; at -= 2) if (listed[at] === part) return listed[at + 1];
    return undefined;
  }
}

/** V8 spreads an object quickly only in a place that has met few shapes. */
function generateForFields(names: readonly string[]): IsolateCode {
  const parts = names.map(
    (name, field) =>
      `if (typeof field${field} === 'object') copy[${JSON.stringify(name)}] = isolation.copy(field${field}, depth, site${field});`,
  );
  return generate(
    sitesFor(names),
    `return function isolateFields(isolation, value, depth) {
      ${takeFields(names)}
      const copy = isolation.note(value, { ...value });
      ${parts.join('\n')}
      return copy;
    };`,
  );
}

const privacy = new WeakMap<object, boolean>();

/** Only the text of a class shows them. */
function hasPrivateFields(prototype: object | null): boolean {
  if (prototype === null) return false;
  if (!privacy.has(prototype)) {
    const usesThem = /\.#[\p{L}_$]/u.test(String(prototype.constructor));
    privacy.set(prototype, usesThem || hasPrivateFields(Object.getPrototypeOf(prototype) as object | null));
  }
  return privacy.get(prototype)!;
}
