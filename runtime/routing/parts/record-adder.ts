/**
 * Adds records to accumulators on the sender's side, as if they had travelled: it refuses what could not have, and
 * nothing that it does is seen by whoever still has the record.
 */
import { halvesOf, joinHalves } from '../../../actors/aggregates/measured.js';
import type { Aggregate } from '../../../actors/state/handles.js';
import { cloneOf } from '../../codec/generate.js';
import { ShapeSite } from '../../codec/wire/shape-code.js';
import type { WireCodec } from '../../codec/wire/wire-codec.js';
import type { PartTable } from './part-table.js';
import { MAX_RECORD_BYTES, type Scale, scaleFor, weigh, weighPrimitive } from './record-scale.js';

/** It gets code for a record's shape once so many in a row have not had the last one. */
const MISSES_PER_SHAPE = 16;
const MAX_SHAPES = 8;
/** Of the records in one part, which must fit a message. A character weighs one byte, and may take three. */
const MAX_PART_BYTES = 2 ** 22;
const PATH = 'the accumulator';

type Add = (record: unknown, accumulator: unknown) => unknown;
/** Gives the record as `Add` may have it, and counts its bytes. Throws if it must travel by itself. */
type Admit = (record: unknown) => unknown;
type AddTo = (table: PartTable, place: number, record: unknown) => boolean;

export class RecordAdder {
  /** Of the records that were added, until someone resets it. Infinity once a part is full. */
  bytes = 0;
  /** Whether an accumulator has been something that may grow by its records. */
  hasObjects = false;
  /** Returns false if the record must travel by itself. */
  addTo: AddTo;
  /** How many records in a row have not had the shape that `addTo` was made for. */
  misses = 0;
  /** Throws if the aggregate does, or if the new accumulator cannot be stored. */
  private readonly add: Add;
  /** One that the user has made may be shared, or not storable. */
  readonly createAccumulator: () => unknown;
  private admit: Admit;
  private shapes = 0;

  constructor(
    aggregate: Aggregate<unknown, unknown, unknown>,
    private readonly codec: WireCodec,
  ) {
    const [records, accumulators] = [new ShapeSite(), new ShapeSite()];
    const copy = <T>(record: T): T => codec.copy(record, records, 'message') as T;
    const halves = halvesOf(aggregate);
    this.add = halves ? joinHalves(halves, copy) : cloneOf(checkedAdd)(aggregate, codec.stored, PATH);
    this.createAccumulator = halves
      ? () => aggregate.createAccumulator()
      : () => codec.copy(aggregate.createAccumulator(), accumulators, PATH);
    // The user's `add` gets a record of its own, and copying one checks and weighs it too.
    this.admit = halves
      ? cloneOf(weighing)(this, weighPrimitive, MAX_RECORD_BYTES)
      : cloneOf(copying)(this, codec, records, MAX_RECORD_BYTES);
    this.addTo = cloneOf(addingTo)(this, this.admit, this.add, MAX_PART_BYTES);
  }

  /** The record, or what it would be after travelling. Throws if it could not. */
  admitAnyShape(record: unknown): unknown {
    const bytes = weigh(record, 0);
    if (bytes <= MAX_RECORD_BYTES) {
      this.bytes += bytes;
      if (++this.misses === MISSES_PER_SHAPE) this.learnShape(record);
      return record;
    }
    const encoded = this.codec.stored.encode(record, 'message', MAX_RECORD_BYTES);
    this.bytes += encoded.length;
    return this.codec.stored.decode(encoded);
  }

  /** The accumulator of the record alone. Throws if it must travel by itself. */
  addAlone(record: unknown): unknown {
    return this.add(this.admit(record), this.createAccumulator());
  }

  private learnShape(record: unknown): void {
    const scale = this.shapes < MAX_SHAPES ? scaleFor(record) : undefined;
    this.misses = 0;
    if (!scale) return;
    this.shapes++;
    this.admit = cloneOf(weighing)(this, scale, MAX_RECORD_BYTES);
    this.addTo = cloneOf(addingTo)(this, this.admit, this.add, MAX_PART_BYTES);
  }
}

/** Cloned for each route and shape, so that V8 inlines the scale and the aggregate, and boxes no number. */
function addingTo(adder: RecordAdder, admit: Admit, add: Add, maxPartBytes: number): AddTo {
  return (table, place, record) => {
    try {
      const before = adder.bytes;
      record = admit(record);
      const number = table.numberAt(place);
      if (number === number) table.put(place, add(record, number));
      else {
        const next = add(record, table.accumulatorAt(place) ?? adder.createAccumulator());
        if (typeof next !== 'number') {
          adder.hasObjects = true;
          if (table.addWeight(place, adder.bytes - before) > maxPartBytes) adder.bytes = Infinity;
        }
        table.put(place, next);
      }
      return true;
    } catch {
      return false;
    }
  };
}

function weighing(adder: RecordAdder, scale: Scale, maxBytes: number): Admit {
  return (record) => {
    const bytes = scale(record);
    if (bytes === undefined || bytes > maxBytes) return adder.admitAnyShape(record);
    adder.bytes += bytes;
    adder.misses = 0;
    return record;
  };
}

function copying(adder: RecordAdder, codec: WireCodec, site: ShapeSite, maxBytes: number): Admit {
  return (record) => {
    const copy = codec.copy(record, site, 'message');
    if (codec.copiedBytes > maxBytes) throw new RangeError('The record is too large for a part.');
    adder.bytes += codec.copiedBytes;
    return copy;
  };
}

/** What the user's `add` makes is checked and copied as state would. */
function checkedAdd(aggregate: Aggregate<unknown, unknown, unknown>, codec: WireCodec['stored'], path: string): Add {
  return (record, old) => {
    const next = aggregate.add(record, old);
    return next === old || typeof next === 'number' ? next : codec.adopt(next, old, path);
  };
}
