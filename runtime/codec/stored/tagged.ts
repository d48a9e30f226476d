/**
 * Rewrites any storable value as a tree that msgpackr keeps intact, and back. In that tree every container is an array
 * whose first item is a tag. The tags are part of the stored format.
 */
import { BINARY_CLASSES, type ClassRegistry } from './classes.js';
import { blankError, defineField, ERROR_CLASSES, isEnumerable } from './errors.js';

export const TAG = {
  array: 0,
  plain: 1,
  bare: 2,
  instance: 3,
  map: 4,
  set: 5,
  date: 6,
  binary: 7,
  utf16: 8,
  bigint: 9,
  builtInError: 10,
  registeredError: 11,
} as const;

/** Each error in the value must be one that `Copier` made. */
export function toTagged(value: unknown, classes: ClassRegistry): unknown {
  if (typeof value === 'string') {
    return value.isWellFormed() && value.charCodeAt(0) !== 0xfeff ? value : [TAG.utf16, Buffer.from(value, 'utf16le')];
  }
  if (typeof value === 'bigint') return [TAG.bigint, value.toString()];
  if (typeof value !== 'object' || value === null) return value;

  const tag = (item: unknown): unknown => toTagged(item, classes);
  const kind = classes.kindOf(value)!;
  switch (kind) {
    case 'buffer':
      return value;
    case 'binary':
      return [TAG.binary, value.constructor.name, bytesOf(value as ArrayBufferView | ArrayBuffer)];
    case 'date':
      return [TAG.date, (value as Date).getTime()];
    case 'array':
    case 'set':
      return [TAG[kind], ...Array.from(value as Iterable<unknown>, tag)];
    case 'map':
      return [TAG.map, ...[...(value as Map<unknown, unknown>)].flat().map(tag)];
    case 'error': {
      const { name, isRegistered } = classes.errorClassOf(value as Error);
      const fields = Object.getOwnPropertyNames(value).flatMap((field) => [
        tag(field),
        tag((value as Record<string, unknown>)[field]),
        isEnumerable(value, field),
      ]);
      return [isRegistered ? TAG.registeredError : TAG.builtInError, name, ...fields];
    }
    case 'instance':
      return [TAG.instance, classes.nameOf(value), ...Object.entries(value).flat().map(tag)];
    default:
      return [TAG[kind], ...Object.entries(value).flat().map(tag)];
  }
}

export function fromTagged(tree: unknown, classes: ClassRegistry): unknown {
  if (!Array.isArray(tree)) return tree;
  if (tree[0] === TAG.plain) return plainOf(tree, classes);
  if (tree[0] === TAG.date) return new Date(tree[1] as number);
  const items = tree.slice(1).map((item) => fromTagged(item, classes));
  switch (tree[0] as (typeof TAG)[keyof typeof TAG]) {
    case TAG.array:
      return items;
    case TAG.bare:
      return withFields(Object.create(null) as object, items);
    case TAG.instance:
      return withFields(Object.create(classes.prototypeOf(items[0] as string)) as object, items.slice(1));
    case TAG.builtInError:
      return errorOf(ERROR_CLASSES[items[0] as string].prototype, items);
    case TAG.registeredError:
      return errorOf(classes.prototypeOf(items[0] as string), items);
    case TAG.map:
      return new Map(pairs(items));
    case TAG.set:
      return new Set(items);
    case TAG.binary:
      return binaryOf(items[0] as string, items[1] as Buffer);
    case TAG.utf16:
      return (items[0] as Buffer).toString('utf16le');
    case TAG.bigint:
      return BigInt(items[0] as string);
  }
}

function plainOf(tree: readonly unknown[], classes: ClassRegistry): object {
  const fields: Record<string, unknown> = {};
  for (let at = 1; at < tree.length; at += 2) {
    const name = fromTagged(tree[at], classes) as string;
    const value = fromTagged(tree[at + 1], classes);
    if (name in Object.prototype) defineField(fields, name, value);
    else fields[name] = value;
  }
  return fields;
}

function pairs(items: readonly unknown[]): [unknown, unknown][] {
  return Array.from({ length: items.length / 2 }, (_, index) => [items[2 * index], items[2 * index + 1]]);
}

function withFields(target: object, items: readonly unknown[]): object {
  for (const [name, value] of pairs(items)) defineField(target, name as string, value);
  return target;
}

function errorOf(prototype: object, items: readonly unknown[]): Error {
  const error = blankError(prototype);
  for (let at = 1; at < items.length; at += 3) {
    defineField(error, items[at] as string, items[at + 1], items[at + 2] as boolean);
  }
  return error;
}

export function bytesOf(value: ArrayBufferView | ArrayBuffer): Buffer {
  return ArrayBuffer.isView(value) ? Buffer.from(value.buffer, value.byteOffset, value.byteLength) : Buffer.from(value);
}

export function binaryOf(name: string, bytes: Buffer): unknown {
  const { buffer } = new Uint8Array(bytes);
  if (name === 'ArrayBuffer') return buffer;
  return new (BINARY_CLASSES[name as keyof typeof BINARY_CLASSES] as new (buffer: ArrayBuffer) => unknown)(buffer);
}
