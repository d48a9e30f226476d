/**
 * Sorts the records of a log by their keys' order, and keeps those of one key as they came. Orders are spread evenly, so
 * it needs no merge: it deals the records into ranges, which wait in a file, and sorts one range at a time in memory.
 *
 *     entry:  order u32 | length of the record u32 | length of its head u32 | record
 */
import { type Bytes, ByteWriter } from '../../codec/bytes.js';
import type { SortRoom, Spill } from '../../state/backend.js';

const LENGTH_AT = 4;
const HEAD_LENGTH_AT = 8;
const RECORD_AT = 12;
/** Each range has a buffer, so there are at most 256. If they are still too large, each is dealt out again. */
const MAX_RANGE_BITS = 8;
const ORDER_BITS = 32;
/** With as many ranges as there can be, their buffers take twice the room of a run. */
const BLOCKS_PER_RUN = 128;

/** Valid until the next one is asked for. */
export interface SortedRun {
  readonly bytes: Bytes;
  /** Where each record starts. */
  readonly starts: Uint32Array;
  /** By record: 1 if it is the last of its key in this run. */
  readonly endsKey: Uint8Array;
  /** Whether no earlier run had any of its keys. A range that large keys have overfilled takes several runs. */
  readonly isFresh: boolean;
}

interface Range {
  /** What is not in the file yet. */
  readonly tail: ByteWriter;
  /** The start and length of each block in the file. */
  readonly blocks: number[];
  bytes: number;
}

export class RecordSorter {
  private readonly ranges: Range[];
  private readonly bits: number;
  private readonly needsMoreRanges: boolean;
  private readonly blockBytes: number;
  private spill: Spill | undefined = undefined;

  /** All orders begin with the same `sharedBits`. */
  constructor(
    private readonly room: SortRoom,
    expectedBytes: number,
    private readonly sharedBits = 0,
  ) {
    // Entries are larger than their records, and ranges differ by chance.
    const wantedBits = Math.max(0, Math.ceil(Math.log2((2 * expectedBytes) / room.runBytes)));
    this.bits = Math.min(wantedBits, MAX_RANGE_BITS);
    this.needsMoreRanges = wantedBits > this.bits && sharedBits + this.bits < ORDER_BITS;
    this.blockBytes = Math.ceil(room.runBytes / Math.min(BLOCKS_PER_RUN, 2 ** this.bits));
    this.ranges = Array.from({ length: 2 ** this.bits }, () => ({
      tail: new ByteWriter(Math.min(this.blockBytes, expectedBytes) + 256),
      blocks: [],
      bytes: 0,
    }));
  }

  /** The record's head, which names its actor and key, ends at `opsStart`. */
  add(order: number, bytes: Bytes, start: number, opsStart: number, end: number): void {
    const range = this.ranges[this.bits === 0 ? 0 : (order << this.sharedBits) >>> (ORDER_BITS - this.bits)];
    const { tail } = range;
    tail.uint32(order);
    tail.uint32(end - start);
    tail.uint32(opsStart - start);
    tail.raw(bytes, start, end);
    if (tail.at < this.blockBytes) return;
    range.blocks.push((this.spill ??= this.room.openSpill()).append(tail.written()), tail.at);
    range.bytes += tail.at;
    tail.discard(tail.at);
  }

  /** In rising order. `run` is where it puts each together. */
  *runs(run = new ByteWriter(0)): Generator<SortedRun, void> {
    const { runBytes } = this.room;
    for (let range; (range = this.ranges.shift());) {
      if (this.needsMoreRanges && range.bytes > runBytes) {
        yield* this.dealAgain(range, run);
        continue;
      }
      let isFresh = true;
      for (const isLast of this.gather(range, run)) {
        if (run.at === 0 || (run.at < runBytes && !isLast)) continue;
        yield sorted(run, isFresh);
        run.at = 0;
        isFresh = false;
      }
    }
  }

  close(): void {
    this.spill?.remove();
  }

  private *dealAgain(range: Range, run: ByteWriter): Generator<SortedRun, void> {
    const finer = new RecordSorter(this.room, range.bytes, this.sharedBits + this.bits);
    try {
      for (const _ of this.gather(range, run)) {
        const { bytes, view } = run;
        for (let at = 0; at < run.at; at = after(view, at)) {
          const start = at + RECORD_AT;
          finer.add(view.getUint32(at, true), bytes, start, start + headLength(view, at), after(view, at));
        }
        run.at = 0;
      }
      yield* finer.runs(run);
    } finally {
      finer.close();
    }
  }

  /** Adds the range to `run`, a block at a time. Yields whether that was the last. */
  private *gather({ blocks, tail }: Range, run: ByteWriter): Generator<boolean, void> {
    for (let index = 0; index < blocks.length; index += 2) {
      run.reserve(blocks[index + 1]);
      this.spill!.read(blocks[index], run.bytes.subarray(run.at, (run.at += blocks[index + 1])));
      yield false;
    }
    run.raw(tail.bytes, 0, tail.at);
    yield true;
  }
}

function sorted({ bytes, view, at: end }: ByteWriter, isFresh: boolean): SortedRun {
  let count = 0;
  for (let at = 0; at < end; at = after(view, at)) count++;
  // Pairs of a place and an order, which are sorted as 64-bit numbers.
  const pairs = new Uint32Array(2 * count);
  for (let at = 0, pair = 0; at < end; at = after(view, at)) {
    pairs[pair++] = at;
    pairs[pair++] = view.getUint32(at, true);
  }
  new BigUint64Array(pairs.buffer).sort();

  const starts = new Uint32Array(count);
  const endsKey = new Uint8Array(count);
  for (let first = 0, done = 0; first < count; first = done) {
    let last = first + 1;
    while (last < count && pairs[2 * last + 1] === pairs[2 * first + 1]) last++;
    // Keys may share an order. Each round takes the records of one, and moves the others up.
    while (last > first) {
      const leader = pairs[2 * first];
      let others = first;
      for (let pair = first; pair < last; pair++) {
        const at = pairs[2 * pair];
        if (at === leader || isSameKey(view, leader, at)) starts[done++] = at + RECORD_AT;
        else pairs[2 * others++] = at;
      }
      endsKey[done - 1] = 1;
      last = others;
    }
  }
  return { bytes, starts, endsKey, isFresh };
}

function after(view: DataView, at: number): number {
  return at + RECORD_AT + view.getUint32(at + LENGTH_AT, true);
}

function headLength(view: DataView, at: number): number {
  return view.getUint32(at + HEAD_LENGTH_AT, true);
}

function isSameKey(view: DataView, a: number, b: number): boolean {
  const length = headLength(view, a);
  if (length !== headLength(view, b)) return false;
  for (let offset = RECORD_AT; offset < RECORD_AT + length; offset++) {
    if (view.getUint8(a + offset) !== view.getUint8(b + offset)) return false;
  }
  return true;
}
