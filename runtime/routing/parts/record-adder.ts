/**
 * Adds records to accumulators on the sender's side, as if they had travelled: it refuses what could not have, and
 * nothing that it does is seen by whoever still has the record.
 */
import { halvesOf, joinHalves } from '../../../actors/aggregates/measured.js';
import type { Aggregate } from '../../../actors/state/handles.js';
import { canGenerate, generate } from '../../codec/generate.js';
import type { StoredCodec } from '../../codec/stored/stored-codec.js';

/** A larger record travels by itself. */
const MAX_RECORD_BYTES = 2 ** 18;
const MAX_DEPTH = 6;
const MAX_FIELDS = 48;
/** An accumulator of a few numbers costs nothing to keep, but others may grow by their records. */
const FIELD_BYTES = 16;
/** Code is generated for the shape of the record at which so many in a row have not had the last shape. */
const MISSES_PER_SHAPE = 16;
const MAX_SHAPES = 8;

/** Gives about the size of a record, or Infinity unless it is plain data. */
type Scale = (record: unknown) => number;

export class RecordAdder {
  /** Of the records that were added, until someone resets it. */
  bytes = 0;
  /** Throws if the record or the new accumulator cannot be stored, or if the aggregate does. */
  private readonly addPlain: (record: unknown, accumulator: unknown) => unknown;
  private weighUsual: Scale = () => Infinity;
  private misses = 0;
  private shapes = 0;

  constructor(
    private readonly aggregate: Aggregate<unknown, unknown, unknown>,
    private readonly codec: StoredCodec,
  ) {
    const copy = <T>(record: T): T => (typeof record === 'object' ? codec.copy(record, 'message') : record);
    const halves = halvesOf(aggregate);
    this.addPlain = halves
      ? joinHalves(halves, copy)
      : (record, old) => {
          const next = aggregate.add(copy(record), old);
          return next === old || typeof next === 'number' ? next : codec.adopt(next, old, 'the accumulator');
        };
  }

  /** Throws if the record must travel by itself. */
  add(record: unknown, accumulator: unknown): unknown {
    const bytes = this.weighUsual(record);
    if (!(bytes <= MAX_RECORD_BYTES)) return this.addUnusual(record, accumulator);
    this.bytes += bytes;
    this.misses = 0;
    return this.addPlain(record, accumulator);
  }

  /** One that the user has made may be shared, or not storable. */
  createAccumulator(): unknown {
    const empty = this.aggregate.createAccumulator();
    return typeof empty === 'number' ? empty : this.codec.copy(empty, 'the accumulator');
  }

  private addUnusual(record: unknown, accumulator: unknown): unknown {
    const bytes = weigh(record, 0);
    if (bytes <= MAX_RECORD_BYTES) {
      this.bytes += bytes;
      if (++this.misses === MISSES_PER_SHAPE) this.learnShape(record);
      return this.addPlain(record, accumulator);
    }
    const encoded = this.codec.encode(record, 'message', MAX_RECORD_BYTES);
    this.bytes += encoded.length;
    return this.addPlain(this.codec.decode(encoded), accumulator);
  }

  private learnShape(record: unknown): void {
    this.misses = 0;
    if (typeof record !== 'object' || record === null || Object.getPrototypeOf(record) !== Object.prototype) return;
    const names = Object.keys(record);
    if (canGenerate && names.length <= MAX_FIELDS && this.shapes++ < MAX_SHAPES) this.weighUsual = generateScale(names);
  }
}

/** `weigh` for objects with just these fields. `for…in` would make a string of each index of an array. */
function generateScale(names: readonly string[]): Scale {
  const quoted = names.map((name) => JSON.stringify(name));
  return generate(
    { weigh },
    `return function weighShape(record) {
      if (typeof record !== 'object' || record === null || Array.isArray(record) || ArrayBuffer.isView(record)) return Infinity;
      let count = 0;
      for (const name in record) {
        switch (count++) { ${quoted.map((name, at) => `case ${at}: if (name === ${name}) continue; break;`).join('\n')} }
        return Infinity;
      }
      if (count !== ${names.length}) return Infinity;
      ${quoted.map((name, at) => `const field${at} = record[${name}];`).join('\n')}
      if (Object.getPrototypeOf(record) !== Object.prototype) return Infinity;
      let bytes = ${FIELD_BYTES * (names.length + 1)};
      ${quoted
        .map(
          (_, at) => `
            if (typeof field${at} === 'string') bytes += field${at}.length;
            else if (typeof field${at} !== 'number') bytes += weigh(field${at}, 1);`,
        )
        .join('')}
      return bytes;
    };`,
  );
}

/** It gives up past `MAX_RECORD_BYTES`. */
function weigh(value: unknown, depth: number): number {
  if (typeof value === 'string') return FIELD_BYTES + value.length;
  if (typeof value === 'bigint') return BigInt.asIntN(128, value) === value ? FIELD_BYTES : Infinity;
  if (typeof value === 'function' || typeof value === 'symbol' || depth > MAX_DEPTH) return Infinity;
  if (typeof value !== 'object' || value === null) return FIELD_BYTES;
  const prototype: unknown = Object.getPrototypeOf(value);
  let bytes = FIELD_BYTES;
  if (prototype === Array.prototype && Array.isArray(value)) {
    for (let at = 0; at < value.length && bytes <= MAX_RECORD_BYTES; at++) bytes += weigh(value[at], depth + 1);
  } else if (prototype === Object.prototype) {
    for (const name in value) {
      bytes += name.length + weigh((value as Record<string, unknown>)[name], depth + 1);
      if (bytes > MAX_RECORD_BYTES) break;
    }
  } else if (prototype !== Date.prototype) return Infinity;
  return bytes;
}
