/**
 * Estimates how much memory a value takes. It runs after every turn, so it samples large containers, and
 * weighs an object with many fields only now and then. Its cost is amortized O(1), plus what the turn has added.
 */
import { EntryMap } from '../collections/entry-map.js';
import { ItemList } from '../collections/item-list.js';

const SAMPLES = 6;
const MAX_DEPTH = 5;
const UNKNOWN_BYTES = 128;
/** A place in the table of a Map or Set that is three quarters full. */
const BYTES_PER_ENTRY = 40;

/** An object that takes more steps than this to weigh is remembered. */
const MAX_STEPS = 256;
/** What a remembered object may cost, on average, each time that its weight is asked for. */
const STEPS_PER_USE = 16;

interface Weighing {
  readonly weight: number;
  /** For how many uses it stands, and how many of them are left. */
  readonly uses: number;
  left: number;
}

const remembered = new WeakMap<object, Weighing>();
let hasRemembered = false;
/** The values and fields that were looked at, not counting those inside objects that are remembered. */
let steps = 0;

export function weigh(value: unknown, depth = 0): number {
  steps++;
  if (typeof value === 'string') return 24 + value.length;
  if (typeof value === 'number') return (value | 0) === value ? 0 : 16;
  if (typeof value !== 'object' || value === null) return 8;
  try {
    return depth === MAX_DEPTH ? UNKNOWN_BYTES : weighObject(value, depth);
  } catch {
    // It was spoiled in place, and whatever stores it will report that.
    return UNKNOWN_BYTES;
  }
}

function weighObject(value: object, depth: number): number {
  if (value instanceof ItemList) return weighList(value, depth);
  if (value instanceof EntryMap) return weighEntryMap(value);
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return 128 + value.byteLength;
  const last = hasRemembered ? remembered.get(value) : undefined;
  if (last && last.left-- > 0) return last.weight;
  const before = steps;
  const weight = weighContainer(value, depth);
  if (steps - before > MAX_STEPS) {
    remember(value, weight, steps - before, last);
    steps = before;
  }
  return weight;
}

/** It is weighed again before it has doubled at the pace of its last growth, which is not known at first. */
function remember(value: object, weight: number, cost: number, last: Weighing | undefined): void {
  const growthPerUse = last ? Math.max(0, weight - last.weight) / (last.uses + 1) : 0;
  const uses = Math.floor(Math.min(cost / STEPS_PER_USE, last ? 4 * last.uses + 4 : 0, weight / growthPerUse));
  remembered.set(value, { weight, uses, left: uses });
  hasRemembered = true;
}

function weighContainer(value: object, depth: number): number {
  if (Array.isArray(value)) return 32 + weighItems(value, depth);
  if (value instanceof Map || value instanceof Set) return 200 + weighEntries(value, depth);
  if (value instanceof Error) return weigh({ ...value, stack: value.stack, cause: value.cause }, depth);
  const fields = Object.values(value);
  if (fields.length > 32) steps += fields.length;
  if (fields.length > 32) return 48 * fields.length + weighItems(fields, depth);
  return fields.reduce((sum: number, field) => sum + 8 + weigh(field, depth + 1), 32);
}

function weighList(list: ItemList, depth: number): number {
  const { end, offset, cellCount, disorder } = list;
  const samples = Math.min(SAMPLES, end - offset);
  let sum = 0;
  for (let sample = 0; sample < samples; sample++) {
    sum += weigh(list.itemAt(end - 1 - Math.floor((sample * (end - offset)) / samples)), depth + 1);
  }
  // An array has room to grow, and a stamp among objects is boxed.
  return 160 + (disorder?.index?.bytes ?? 0) + 16 * cellCount + (samples === 0 ? 0 : (sum * (end - offset)) / samples);
}

function weighEntryMap({ inMemory, removed }: EntryMap): number {
  let sum = 0;
  let samples = 0;
  inMemory.sample(SAMPLES, (key, value) => {
    sum += weigh(key) + weigh(value, 1);
    samples++;
  });
  const boxedStamp = inMemory.hasStamps ? 16 : 0;
  const referred = inMemory.size * (boxedStamp + sum / Math.max(1, samples));
  return 400 + inMemory.bytes + referred + BYTES_PER_ENTRY * (removed?.size ?? 0);
}

/** Evenly spaced samples, the newest item among them. */
function weighItems(items: readonly unknown[], depth: number): number {
  const samples = Math.min(SAMPLES, items.length);
  let sum = 0;
  for (let sample = 0; sample < samples; sample++) {
    sum += 8 + weigh(items[items.length - 1 - Math.floor((sample * items.length) / samples)], depth + 1);
  }
  return samples === 0 ? 0 : (sum * items.length) / samples;
}

function weighEntries(entries: Map<unknown, unknown> | Set<unknown>, depth: number): number {
  let sum = 0;
  let samples = 0;
  for (const [key, value] of entries.entries()) {
    sum += BYTES_PER_ENTRY + weigh(key, depth + 1) + (entries instanceof Map ? weigh(value, depth + 1) : 0);
    if (++samples === SAMPLES) break;
  }
  return samples === 0 ? 0 : (sum * entries.size) / samples;
}
