/** Copies a value as it would come back from a checkpoint, without encoding it. */
import { MAX_DEPTH } from '../../../actors/checks/limits.js';
import { allocate } from '../bytes.js';
import { ShapeIndex, Site } from '../shapes.js';
import type { ClassRegistry, ObjectKind } from './classes.js';
import { type CopyCode, copyGenerator, type CopySite, MIN_VIEW_CHARS, type PartCopier } from './copy-code.js';
import { blankError, defineField, errorFieldsOf, isEnumerable } from './errors.js';
import { isDetached, OVER_BUDGET, StorableCheck } from './storable.js';
import { binaryOf, bytesOf } from './tagged.js';

/** Past this length, a text that has grown is taken for one that was appended to. Copying it would cost by all of it. */
const MAX_REGROWN_CHARS = 2 ** 14;
/** A copy takes many times its encoded size in the heap. So past this size it goes on only once the whole is measured. */
const MAX_UNMEASURED_BYTES = 2 ** 21;

/** It carries no reason. `StorableCheck` finds that, off the quick path. */
const REFUSED = new Error('A part of the value cannot be stored.');

type Fields = Record<string, unknown>;

export class Copier implements PartCopier {
  /** A lower bound of the encoded size of what the last run copied. */
  leastBytes = 0;
  private maxBytes = 0;
  /** How far it may go for now. */
  private budgetBytes = 0;
  private whole: unknown = undefined;
  private readonly sizes: StorableCheck;
  private readonly shapes: ShapeIndex<CopyCode>;
  /** For values that have no site of their own. */
  private readonly anywhere: CopySite = new Site();
  /** The errors that are being copied. A field that leads back to one of them stays behind. */
  private readonly openErrors = new Set<Error>();

  constructor(
    private readonly classes: ClassRegistry,
    /** Whether texts are copied too, which frees their parents. */
    private readonly detachesTexts: boolean,
  ) {
    this.sizes = new StorableCheck(classes);
    this.shapes = new ShapeIndex(copyGenerator(this, detachesTexts));
  }

  /** Throws if it cannot be stored. A part that is `===` the same part of `old` is taken unseen. */
  run(value: unknown, old: unknown, maxBytes: number, depth = 0, site = this.anywhere): unknown {
    this.leastBytes = 1;
    this.maxBytes = maxBytes;
    this.budgetBytes = Math.min(maxBytes, MAX_UNMEASURED_BYTES);
    this.whole = value;
    const copy = this.copy(value, old, depth, site);
    this.whole = undefined;
    return copy;
  }

  spend(bytes: number): void {
    if ((this.leastBytes += bytes) > this.budgetBytes) this.raiseBudget(this.leastBytes);
  }

  copy(value: unknown, old: unknown, depth: number, site = this.anywhere): unknown {
    if (typeof value === 'object' && value !== null && value !== old) {
      return site.code?.(value, old, depth) ?? this.copyObject(value, old, depth, site);
    }
    this.spend(0);
    if (typeof value === 'string') return this.copyText(value, old);
    if (typeof value === 'number') return value + 0;
    if (value === old) return value;
    if (typeof value === 'function' || typeof value === 'symbol') throw REFUSED;
    if (typeof value === 'bigint' && value !== BigInt.asIntN(64, value)) this.spend(value.toString(16).length);
    return value;
  }

  /** For an object that the guess of its site has declined. Its container has counted its first byte. */
  copyObject(value: object, old: unknown, depth: number, site: CopySite): unknown {
    const kind = this.classes.kindOf(value);
    if (kind === undefined) throw REFUSED;
    if (kind === 'date') return new Date((value as Date).getTime());
    if (kind === 'buffer' || kind === 'binary') return this.copyBytes(value as Buffer, kind);
    if (depth >= MAX_DEPTH) throw REFUSED;
    const copy = kind === 'plain' || kind === 'array' ? this.shapes.find(value, site)?.(value, old, depth) : undefined;
    if (copy !== undefined) return copy;
    const before = typeof old === 'object' && old !== null ? old : undefined;
    if (kind === 'array') return this.copyItems(value as unknown[], before as unknown[] | undefined, depth + 1);
    if (kind === 'map') return this.copyMap(value as Map<unknown, unknown>, before, depth + 1);
    if (kind === 'set') return this.copySet(value as Set<unknown>, before, depth + 1);
    if (kind === 'error') return this.copyError(value as Error, depth + 1);
    if (kind === 'plain') return this.copyFields({ ...value }, before as Fields | undefined, depth + 1);
    // A spread that has met many shapes is several times slower, so instances have their own.
    const fields = this.copyFields({ ...value }, before as Fields | undefined, depth + 1);
    if (kind === 'instance') this.spend(this.classes.nameOf(value).length);
    return Object.setPrototypeOf(fields, Object.getPrototypeOf(value) as object | null);
  }

  private raiseBudget(neededBytes: number): void {
    if (neededBytes > this.maxBytes || this.sizes.exceeds(this.whole, 0, this.maxBytes)) throw OVER_BUDGET;
    this.budgetBytes = this.maxBytes;
  }

  private copyText(text: string, old: unknown): string {
    const { length } = text;
    // An equal text may still be another one, with a parent of its own.
    if (length >= MIN_VIEW_CHARS && text === old) return old;
    this.leastBytes += length;
    if (length < MIN_VIEW_CHARS || !this.detachesTexts) return text;
    return length > MAX_REGROWN_CHARS && typeof old === 'string' && old.length < length ? text : detached(text);
  }

  /** `fields` is a shallow copy, and becomes a deep one. */
  private copyFields(fields: Fields, old: Fields | undefined, depth: number): Fields {
    for (const name in fields) {
      const part = fields[name];
      this.spend(name.length + 2);
      if ((typeof part === 'number' && !Object.is(part, -0)) || !Object.prototype.hasOwnProperty.call(fields, name))
        continue;
      if (typeof part === 'string' && part.length < MIN_VIEW_CHARS) this.leastBytes += part.length;
      else fields[name] = this.copy(part, old?.[name], depth);
    }
    for (const symbol of Object.getOwnPropertySymbols(fields)) Reflect.deleteProperty(fields, symbol);
    return fields;
  }

  private copyItems(items: readonly unknown[], old: readonly unknown[] | undefined, depth: number): unknown[] {
    const { length } = items;
    this.spend(length);
    // Spreading gives an array without spare room, and with undefined for each hole.
    const copy = [...items];
    for (let index = 0; index < length; index++) {
      const item = copy[index];
      if (typeof item !== 'number' || item === 0) copy[index] = this.copy(item, old?.[index], depth);
    }
    return copy;
  }

  private copyMap(map: Map<unknown, unknown>, old: object | undefined, depth: number): Map<unknown, unknown> {
    const copy = new Map<unknown, unknown>();
    const before = old instanceof Map ? old : undefined;
    this.spend(2 * map.size);
    for (const [key, value] of map) {
      copy.set(this.copyMember(key, before, depth), this.copy(value, before?.get(key), depth));
    }
    return copy;
  }

  private copySet(set: Set<unknown>, old: object | undefined, depth: number): Set<unknown> {
    const copy = new Set<unknown>();
    this.spend(set.size);
    for (const item of set) copy.add(this.copyMember(item, old instanceof Set ? old : undefined, depth));
    return copy;
  }

  private copyMember(member: unknown, old: Pick<Set<unknown>, 'has'> | undefined, depth: number): unknown {
    return this.copy(member, typeof member === 'object' && old?.has(member) ? member : undefined, depth);
  }

  /** A field that cannot be stored stays behind, since libraries hang sockets and requests on their errors. */
  private copyError(error: Error, depth: number): Error {
    const { openErrors } = this;
    if (openErrors.has(error)) throw REFUSED;
    const prototype = this.classes.errorPrototypeOf(error);
    const copy = blankError(prototype);
    openErrors.add(error);
    try {
      for (const name of errorFieldsOf(error, prototype)) {
        try {
          const part = (error as unknown as Fields)[name];
          // Measuring the whole does not look inside errors.
          if (typeof part === 'object' && this.sizes.exceeds(part, depth, this.maxBytes)) throw OVER_BUDGET;
          this.spend(name.length + 2);
          defineField(copy, name, this.copy(part, undefined, depth), isEnumerable(error, name));
        } catch (thrown) {
          if (thrown === OVER_BUDGET) throw thrown;
        }
      }
    } finally {
      openErrors.delete(error);
    }
    return copy;
  }

  private copyBytes(value: Buffer, kind: ObjectKind): unknown {
    this.spend(value.byteLength);
    if (isDetached(value)) throw REFUSED;
    if (kind === 'binary') return binaryOf(value.constructor.name, bytesOf(value));
    const copy = allocate(value.length);
    copy.set(value);
    return copy;
  }
}

/** The same text in memory of its own. `join` always builds a new, flat string. */
export function detached(text: string): string {
  return [text[0], text.slice(1)].join('');
}
