/** Decides whether a value can be stored, and if not, says where in it the trouble is. */
import { KeyloomError } from '../../../actors/checks/errors.js';
import { MAX_DEPTH, MAX_VALUE_BYTES } from '../../../actors/checks/limits.js';
import type { ClassRegistry } from './classes.js';

/** An item that counts as one byte takes this many at most, huge bigints and class names aside. */
const MAX_EXPANSION = 32;
/** A value that counts as no more than this is within the limit, however it is encoded. */
export const MAX_SMALL_BYTES = MAX_VALUE_BYTES / MAX_EXPANSION;
/** Leaves room for the header of a buffer or a string of exactly the limit. */
export const HEADER_BYTES = 8;
export const MAX_PACKED_BYTES = MAX_VALUE_BYTES + HEADER_BYTES;
/** State that has outgrown the limit on a value is stored up to this size, which a buffer and a string can both hold. */
export const MAX_ENTRY_BYTES = 2 ** 29;
/**
 * A hole in an array, or an object that a value holds once more, takes no memory until the value is copied or read back.
 * So the heap puts no bound on such hollow parts. An entry that has outgrown the limit on a value may have this many.
 */
export const MAX_HOLLOW_PARTS = 2 ** 23;
/** A container with fewer parts is not remembered, and so not known when it comes again. */
export const MIN_REMEMBERED_PARTS = 256;
const UNDEFINED_BYTES = 3;

/** It names no value, and so costs nothing to throw. */
export const OVER_BUDGET = new Error('The value is too large.');
export const DETACHED = 'a buffer whose memory was transferred or has moved';

/** Thrown from the depth of a value, and collects the path on its way out. */
class Refusal {
  readonly path: string[] = [];
  readonly containers: unknown[] = [];
  /** Without `found`, the value was too deep. */
  constructor(readonly found?: string) {}
}

/** What is in a container, and the greatest depth at which it is known to fit. */
interface Measure {
  readonly depth: number;
  readonly parts: number;
  readonly leastBytes: number;
}

export class StorableCheck {
  /** Whether the value of the last run holds an error. The check does not look inside: `Copier` picks what stays. */
  hasErrors = false;
  private isPlain = true;
  private maxBytes = 0;
  /** A lower bound of the encoded size, which stops the walk early in a huge value. */
  private leastBytes = 0;
  private parts = 0;
  private hollowParts = 0;
  private remembered: WeakMap<object, Measure> | undefined = undefined;

  constructor(private readonly classes: ClassRegistry) {}

  /**
   * Throws if `value`, called `name` in the error, cannot be stored. Returns whether it is plain: whether msgpackr
   * gives it back unchanged. `depth` is how deeply it is nested already.
   */
  run(value: unknown, name: string, depth: number, maxBytes: number): boolean {
    try {
      this.walk(value, depth, maxBytes);
    } catch (thrown) {
      if (thrown === OVER_BUDGET) throw tooLarge(name);
      throw thrown instanceof Refusal ? explain(thrown, name) : thrown;
    }
    return this.isPlain;
  }

  /** Whether the value is found too large before anything else is found wrong with it. It copies nothing. */
  exceeds(value: unknown, depth: number, maxBytes: number): boolean {
    try {
      this.walk(value, depth, maxBytes);
      return false;
    } catch (thrown) {
      return thrown === OVER_BUDGET;
    }
  }

  /** Whether the value of the last run is large enough that only encoding it can tell if it is within the limit. */
  get mayBeTooLarge(): boolean {
    return this.hasErrors || mayBeTooLarge(this.leastBytes);
  }

  private walk(value: unknown, depth: number, maxBytes: number): void {
    this.hasErrors = false;
    this.maxBytes = maxBytes;
    this.isPlain = true;
    this.leastBytes = this.parts = this.hollowParts = 0;
    this.remembered = undefined;
    this.visit(value, depth);
  }

  private visit(value: unknown, depth: number): void {
    if (typeof value === 'object' && value !== null) this.visitObject(value, depth);
    else if (typeof value === 'string') this.visitText(value);
    else if (typeof value === 'function' || typeof value === 'symbol') throw new Refusal(`a ${typeof value}`);
    else if (typeof value === 'bigint' && value !== BigInt.asIntN(64, value)) this.isPlain = false;
    else if (value === undefined) this.leastBytes += UNDEFINED_BYTES - 1;
    this.parts++;
    if (this.leastBytes++ > this.maxBytes) throw OVER_BUDGET;
  }

  private visitText(text: string): void {
    this.leastBytes += text.length;
    // A leading byte-order mark would be dropped by the TextDecoder that msgpackr uses for long strings.
    if (!text.isWellFormed() || text.charCodeAt(0) === 0xfeff) this.isPlain = false;
  }

  private visitObject(value: object, depth: number): void {
    const kind = this.classes.kindOf(value);
    if (kind === undefined) throw new Refusal(describeInstance(value));
    if (kind !== 'plain' && kind !== 'array' && kind !== 'buffer') this.isPlain = false;
    if (kind === 'buffer' || kind === 'binary') {
      if (isDetached(value)) throw new Refusal(DETACHED);
      this.leastBytes += (value as Buffer).byteLength;
    } else if (kind !== 'date') {
      if (depth >= MAX_DEPTH) throw new Refusal();
      if (kind === 'array' && (value as unknown[]).length > this.maxBytes) throw OVER_BUDGET;
      const known = this.remembered?.get(value);
      if (known !== undefined && depth <= known.depth) return this.countAgain(known);
      const { parts, leastBytes, hollowParts } = this;
      if (kind === 'error') this.hasErrors = true;
      else if (kind === 'array' || kind === 'set') this.visitItems(value as Iterable<unknown>, depth + 1);
      else if (kind === 'map') this.visitEntries(value as Map<unknown, unknown>, depth + 1);
      else this.visitFields(value as Record<string, unknown>, depth + 1);
      if (this.parts - parts < MIN_REMEMBERED_PARTS) return;
      const measure = { depth, parts: this.parts - parts, leastBytes: this.leastBytes - leastBytes };
      (this.remembered ??= new WeakMap()).set(value, measure);
      if (known !== undefined) this.countHollow(hollowParts + measure.parts);
    }
  }

  private countAgain({ parts, leastBytes }: Measure): void {
    this.parts += parts;
    this.leastBytes += leastBytes;
    this.countHollow(this.hollowParts + parts);
  }

  private countHollow(total: number): void {
    this.hollowParts = total;
    // A value within the limit may be hollow throughout.
    if (total > MAX_HOLLOW_PARTS && this.leastBytes > MAX_PACKED_BYTES) throw OVER_BUDGET;
  }

  private visitItems(items: Iterable<unknown>, depth: number): void {
    let index = 0;
    try {
      for (const item of items) {
        this.visit(item, depth);
        if (item === undefined && Array.isArray(items) && !(index in items)) this.countHollow(this.hollowParts + 1);
        index++;
      }
    } catch (thrown) {
      throw passUp(thrown, items, `[${index}]`);
    }
  }

  private visitEntries(map: Map<unknown, unknown>, depth: number): void {
    for (const [key, value] of map) {
      try {
        this.visit(key, depth);
        this.visit(value, depth);
      } catch (thrown) {
        throw passUp(thrown, map, entryStep(key));
      }
    }
  }

  private visitFields(fields: Record<string, unknown>, depth: number): void {
    for (const name of Object.keys(fields)) {
      if (isAwkwardName(name)) this.isPlain = false;
      this.visitText(name);
      try {
        this.visit(fields[name], depth);
      } catch (thrown) {
        throw passUp(thrown, fields, fieldStep(name));
      }
    }
  }
}

export function mayBeTooLarge(leastBytes: number): boolean {
  return leastBytes > MAX_SMALL_BYTES;
}

/** Asking a small typed array for its `buffer` would move its bytes off the heap, so only an empty one is asked. */
export function isDetached(bytes: object): boolean {
  if (!(bytes instanceof DataView) && (bytes as Buffer).byteLength > 0) return false;
  try {
    new Uint8Array(ArrayBuffer.isView(bytes) ? bytes.buffer : (bytes as ArrayBuffer), 0, 0);
    return false;
  } catch {
    return true;
  }
}

/** How a path goes on into a field. */
export function fieldStep(name: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`;
}

/** How a path goes on into an entry of a map. */
export function entryStep(key: unknown): string {
  return `.get(${typeof key === 'string' ? JSON.stringify(key) : typeof key === 'number' ? key : '…'})`;
}

/** msgpackr renames the first, and takes the others for the object's own class and methods. */
export function isAwkwardName(name: string): boolean {
  return name === '__proto__' || name === 'constructor' || name === 'hasOwnProperty' || name === 'toJSON';
}

export function tooLarge(name: string): KeyloomError {
  return new KeyloomError(
    'LIMIT_EXCEEDED',
    `The ${name} is larger than the limit of 16 MiB. Split it, or keep it elsewhere and pass a reference.`,
  );
}

function passUp(thrown: unknown, container: unknown, step: string): unknown {
  if (thrown instanceof Refusal) {
    thrown.path.unshift(step);
    thrown.containers.unshift(container);
  }
  return thrown;
}

export function describeInstance(value: object): string {
  if (value instanceof Promise) return 'a promise';
  const name: unknown = (value as { constructor?: { name?: unknown } }).constructor?.name;
  return `an instance of ${typeof name === 'string' && name !== '' && name !== 'Object' ? name : 'an unnamed class'}`;
}

function explain({ found, path, containers }: Refusal, name: string): KeyloomError {
  if (found !== undefined) {
    const remedy = found.startsWith('an instance')
      ? 'Use plain data, or register the class under classes in defineApp.'
      : `Use plain data${found === 'a promise' ? ': await it first' : ''}.`;
    return new KeyloomError('NOT_STORABLE', `${name}${path.join('')} is ${found}, which cannot be stored. ${remedy}`);
  }
  const repeat = containers.findIndex((container, depth) => containers.indexOf(container) < depth);
  if (repeat >= 0) {
    const where = `${name}${path.slice(0, repeat).join('')}`;
    return new KeyloomError('NOT_STORABLE', `${where} contains itself, so it cannot be stored. Remove the cycle.`);
  }
  return new KeyloomError(
    'LIMIT_EXCEEDED',
    `${name}${path.slice(0, 4).join('')}… is nested deeper than the limit of ${MAX_DEPTH} levels. Flatten it.`,
  );
}
