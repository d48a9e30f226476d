/**
 * Reads ahead the objects and arrays inside the values of one state, by code generated from a few of them. Each pass
 * goes one reference further, so the misses within a pass overlap. It may run a getter that a turn has put into state,
 * as a checkpoint may, and so is only for state that can be stored.
 */
import { canGenerate, generate } from '../../codec/generate.js';

/** A turn mostly needs an object's parts and the ends of its arrays. A checkpoint needs their items too. */
export const Reach = { turn: 2, record: 4 } as const;

const MAX_PARTS = 4;
const MAX_ITEMS = 8;
const MAX_FIELDS = 16;
const FIRST_SAMPLING_CALL = 8;
const SAMPLES = 4;
const CALLS_PER_SAMPLING = 1024;
/** Values that keep changing their shape are left with the last code. */
const MAX_GENERATED = 8;

type ReadParts = (values: readonly unknown[], count: number, reach: number) => number;

export class PartReader {
  private code: ReadParts | undefined = undefined;
  private source = '';
  private calls = 0;
  private generated = 0;

  /** The values' own heads should be in the cache. Callers keep the result, or the compiler drops the reads. */
  read(values: readonly unknown[], count: number, reach: number): number {
    if (count < SAMPLES) return 0;
    try {
      // Not at the first call, so that a small state generates nothing.
      if (++this.calls % CALLS_PER_SAMPLING === FIRST_SAMPLING_CALL) this.sample(values);
      return this.code?.(values, count, reach) ?? 0;
    } catch {
      return 0;
    }
  }

  private sample(values: readonly unknown[]): void {
    if (!canGenerate || this.generated === MAX_GENERATED) return;
    const sources = values.slice(0, SAMPLES).map(passesOver);
    if (sources.includes(this.source) && this.code) return;
    const source = sources.reduce((longest, next) => (next.length > longest.length ? next : longest));
    if (source === '') return;
    this.source = source;
    this.generated++;
    this.code = generate(
      {},
      `return function readParts(values, count, reach) { let read = 0; ${source} return read; };`,
    );
  }
}

function passesOver(sample: unknown): string {
  const passes = Array.from({ length: Reach.record }, (_, index) => {
    const reads = readsOf(sample, 'value', index + 1);
    if (reads === '') return '';
    return `if (reach > ${index}) for (let at = 0; at < count; at++) { const value = values[at]; ${reads} }`;
  });
  return passes.join('');
}

/** Source that reads what lies `distance` references from the variable `name`. An array's cells are one from it. */
function readsOf(sample: unknown, name: string, distance: number): string {
  if (typeof sample !== 'object' || sample === null) return '';
  if (distance === 0) return `if (typeof ${name} === 'object') read++;`;
  const part = `${name}_`;
  if (Array.isArray(sample)) {
    const isFilled = `if (Array.isArray(${name}) && ${name}.length > 0)`;
    if (distance === 1) return `${isFilled} if (${name}[${name}.length - 1] !== undefined) read++;`;
    const reads = readsOf(sample.at(-1), part, distance - 2);
    const loop = `for (let item = 0; item < ${name}.length && item < ${MAX_ITEMS}; item++)`;
    return reads && `${isFilled} ${loop} { const ${part} = ${name}[item]; ${reads} }`;
  }
  if (Object.getPrototypeOf(sample) !== Object.prototype) return '';
  const fields: string[] = [];
  let seen = 0;
  for (const field in sample) {
    const reads = readsOf(Object.getOwnPropertyDescriptor(sample, field)?.value, part, distance - 1);
    if (reads !== '') fields.push(`{ const ${part} = ${name}[${JSON.stringify(field)}]; ${reads} }`);
    if (fields.length === MAX_PARTS || ++seen === MAX_FIELDS) break;
  }
  return fields.length === 0 ? '' : `if (typeof ${name} === 'object' && ${name} !== null) { ${fields.join(' ')} }`;
}
