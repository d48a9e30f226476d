/**
 * Rewrites any storable value as a tree that msgpackr keeps intact, and back. In that tree every container is an array
 * whose first item is a tag. The tags are part of the stored format.
 */
import { BINARY_CLASSES, type ClassRegistry } from './classes.js';

const TAG = {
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
} as const;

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
    case 'instance':
      return [TAG.instance, classes.nameOf(value), ...Object.entries(value).flat().map(tag)];
    default:
      return [TAG[kind], ...Object.entries(value).flat().map(tag)];
  }
}

export function fromTagged(tree: unknown, classes: ClassRegistry): unknown {
  if (!Array.isArray(tree)) return tree;
  const items = tree.slice(1).map((item) => fromTagged(item, classes));
  switch (tree[0] as (typeof TAG)[keyof typeof TAG]) {
    case TAG.array:
      return items;
    case TAG.plain:
      return Object.fromEntries(pairs(items) as [string, unknown][]);
    case TAG.bare:
      return withFields(Object.create(null) as object, items);
    case TAG.instance:
      return withFields(classes.create(items[0] as string), items.slice(1));
    case TAG.map:
      return new Map(pairs(items));
    case TAG.set:
      return new Set(items);
    case TAG.date:
      return new Date(items[0] as number);
    case TAG.binary:
      return binaryOf(items[0] as string, items[1] as Buffer);
    case TAG.utf16:
      return (items[0] as Buffer).toString('utf16le');
    case TAG.bigint:
      return BigInt(items[0] as string);
  }
}

function pairs(items: readonly unknown[]): [unknown, unknown][] {
  return Array.from({ length: items.length / 2 }, (_, index) => [items[2 * index], items[2 * index + 1]]);
}

/** Defines the fields, because assigning them would run setters, that of `__proto__` among them. */
function withFields(target: object, items: readonly unknown[]): object {
  for (const [name, value] of pairs(items)) {
    Object.defineProperty(target, name as string, { value, writable: true, enumerable: true, configurable: true });
  }
  return target;
}

function bytesOf(value: ArrayBufferView | ArrayBuffer): Buffer {
  return ArrayBuffer.isView(value) ? Buffer.from(value.buffer, value.byteOffset, value.byteLength) : Buffer.from(value);
}

function binaryOf(name: string, bytes: Buffer): unknown {
  const { buffer } = new Uint8Array(bytes);
  if (name === 'ArrayBuffer') return buffer;
  return new (BINARY_CLASSES[name as keyof typeof BINARY_CLASSES] as new (buffer: ArrayBuffer) => unknown)(buffer);
}
