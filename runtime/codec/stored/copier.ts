/** Copies a value as it would come back from a checkpoint, without encoding it. */
import { MAX_DEPTH } from '../../../actors/checks/limits.js';
import { allocate } from '../bytes.js';
import type { ClassRegistry, ObjectKind } from './classes.js';
import { blankError, defineField, errorFieldsOf, isEnumerable } from './errors.js';
import { OVER_BUDGET, StorableCheck } from './storable.js';
import { binaryOf, bytesOf } from './tagged.js';

/** From this length on, V8 makes a substring a view that keeps all of its parent alive. */
export const MIN_VIEW_CHARS = 13;
/** Past this length, a text that has grown is taken for one that was appended to. Copying it would cost by all of it. */
const MAX_REGROWN_CHARS = 2 ** 14;
/** A copy takes many times its encoded size in the heap. So past this size it goes on only once the whole is measured. */
const MAX_UNMEASURED_BYTES = 2 ** 21;

/** It carries no reason. `StorableCheck` finds that, off the quick path. */
const REFUSED = new Error('A part of the value cannot be stored.');

type Fields = Record<string, unknown>;

export class Copier {
  /** A lower bound of the encoded size of what the last run copied. */
  leastBytes = 0;
  private maxBytes = 0;
  /** How far it may go for now. */
  private budgetBytes = 0;
  private whole: unknown = undefined;
  private readonly sizes: StorableCheck;
  /** The errors that are being copied. A field that leads back to one of them stays behind. */
  private readonly openErrors = new Set<Error>();

  constructor(
    private readonly classes: ClassRegistry,
    /** Whether texts are copied too, which frees their parents. */
    private readonly detachesTexts: boolean,
  ) {
    this.sizes = new StorableCheck(classes);
  }

  /** Throws if it cannot be stored. A part that is `===` the same part of `old` is taken unseen. */
  run(value: unknown, old: unknown, maxBytes: number, depth = 0): unknown {
    this.leastBytes = 0;
    this.maxBytes = maxBytes;
    this.budgetBytes = MAX_UNMEASURED_BYTES;
    this.whole = value;
    const copy = this.copy(value, old, depth);
    this.whole = undefined;
    return copy;
  }

  private raiseBudget(neededBytes: number): void {
    if (neededBytes > this.maxBytes || this.sizes.exceeds(this.whole, 0, this.maxBytes)) throw OVER_BUDGET;
    this.budgetBytes = this.maxBytes;
  }

  private copy(value: unknown, old: unknown, depth: number): unknown {
    if (this.leastBytes++ > this.budgetBytes) this.raiseBudget(this.leastBytes - 1);
    if (typeof value === 'object') return value === null || value === old ? value : this.copyObject(value, old, depth);
    if (typeof value === 'string') return this.copyText(value, old);
    if ((typeof value === 'function' || typeof value === 'symbol') && value !== old) throw REFUSED;
    return value;
  }

  private copyText(text: string, old: unknown): string {
    const { length } = text;
    // An equal text may still be another one, with a parent of its own.
    if (length >= MIN_VIEW_CHARS && text === old) return old;
    this.leastBytes += length;
    if (length < MIN_VIEW_CHARS || !this.detachesTexts) return text;
    return length > MAX_REGROWN_CHARS && typeof old === 'string' && old.length < length ? text : detached(text);
  }

  private copyObject(value: object, old: unknown, depth: number): unknown {
    const kind = this.classes.kindOf(value);
    if (kind === undefined) throw REFUSED;
    if (kind === 'date') return new Date((value as Date).getTime());
    if (kind === 'buffer' || kind === 'binary') return this.copyBytes(value as Buffer, kind);
    if (depth >= MAX_DEPTH) throw REFUSED;
    const before = typeof old === 'object' && old !== null ? old : undefined;
    if (kind === 'plain') return this.copyParts({ ...value }, before as Fields | undefined, depth + 1);
    if (kind === 'array') return this.copyItems(value as unknown[], before as unknown[] | undefined, depth + 1);
    if (kind === 'map') return this.copyMap(value as Map<unknown, unknown>, before, depth + 1);
    if (kind === 'set') return this.copySet(value as Set<unknown>, before, depth + 1);
    if (kind === 'error') return this.copyError(value as Error, depth + 1);
    const fields = this.copyParts({ ...value }, before as Fields | undefined, depth + 1);
    return Object.setPrototypeOf(fields, Object.getPrototypeOf(value) as object | null);
  }

  /** `fields` is a shallow copy, and becomes a deep one. */
  private copyParts(fields: Fields, old: Fields | undefined, depth: number): Fields {
    for (const name in fields) {
      const part = fields[name];
      this.leastBytes += name.length + 1;
      if (typeof part === 'number' || !Object.prototype.hasOwnProperty.call(fields, name)) continue;
      if (typeof part === 'string' && part.length < MIN_VIEW_CHARS) this.leastBytes += part.length;
      else fields[name] = this.copy(part, old?.[name], depth);
    }
    return fields;
  }

  private copyItems(items: readonly unknown[], old: readonly unknown[] | undefined, depth: number): unknown[] {
    const { length } = items;
    if (this.leastBytes + length > this.budgetBytes) this.raiseBudget(this.leastBytes + length);
    // Spreading gives an array without spare room, and with undefined for each hole.
    const copy = [...items];
    for (let index = 0; index < length; index++) {
      const item = copy[index];
      if (typeof item === 'number') this.leastBytes++;
      else copy[index] = this.copy(item, old?.[index], depth);
    }
    return copy;
  }

  private copyMap(map: Map<unknown, unknown>, old: object | undefined, depth: number): Map<unknown, unknown> {
    const copy = new Map<unknown, unknown>();
    const before = old instanceof Map ? old : undefined;
    for (const [key, value] of map) {
      copy.set(this.copyMember(key, before, depth), this.copy(value, before?.get(key), depth));
    }
    return copy;
  }

  private copySet(set: Set<unknown>, old: object | undefined, depth: number): Set<unknown> {
    const copy = new Set<unknown>();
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
    if ((this.leastBytes += value.byteLength) > this.budgetBytes) this.raiseBudget(this.leastBytes);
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
