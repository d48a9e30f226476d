/**
 * Estimates how many bytes of a log's records are live, which is what a compaction would write. It picks bytes at
 * random as they are appended, and forgets each once a later record replaces or removes what it belongs to. Since it
 * picks bytes and not keys, it is within a few percent however the sizes of keys, items and entries differ or change.
 *
 * It holds a few thousand samples at most, and looks only into the records of keys that have one.
 */
import { ByteReader, type Bytes } from '../../codec/bytes.js';
import { passValue } from '../../codec/stored/stored-codec.js';
import { Op } from '../../state/records/record-writer.js';
import type { CatalogActor } from '../log/format.js';
import type { RecordObserver } from '../log/records.js';

/** A new sample stands for one in this many of the live bytes. */
const SAMPLES = 256;
/** In place of a column: the key's timers, and the head of its last record. */
const TIMERS = -1;
const HEAD = -2;

/** The samples in one state of one key. */
class Samples {
  /** How many bytes each stands for. By a list item's number, by the hash of a map key or timer, or under 0. */
  readonly weights = new Map<number, number>();
  /** The number of a list's next item. */
  nextItem = 0;
}

type KeySamples = Map<number, Samples>;

/** All samples, as plain data. */
export type LiveSamples = readonly (readonly [
  id: number,
  column: number,
  nextItem: number,
  weights: readonly (readonly [entry: number, weight: number])[],
])[];

export class LiveBytes implements RecordObserver {
  total = 0;
  /** By a hash of actor and key. Two keys that share one only make the estimate a little low. */
  private readonly keys = new Map<number, KeySamples>();
  /** How many of `keys` begin with each 16 bits. It spares most records a lookup. */
  private readonly filter = new Uint8Array(2 ** 16);
  private readonly reader = new ByteReader();
  /** One byte is picked in each stretch of the log. These are its length, and the distances to the byte and the end. */
  private stretch = 0;
  private untilPick = 0;
  private untilEnd = 0;
  /** With a fixed seed, so that a simulation repeats. */
  private random = 1;

  constructor(
    private readonly catalog: readonly CatalogActor[],
    /** Below this, the estimate may be rough. */
    private readonly minBytes: number,
  ) {
    this.beginStretch();
  }

  see(actor: number, hash: number, bytes: Bytes, start: number, opsStart: number, end: number): void {
    const id = hash ^ Math.imul(actor, 0x9e3779b1);
    if (this.untilPick >= end - start && this.filter[id >>> 16] === 0) {
      this.untilPick -= end - start;
      this.untilEnd -= end - start;
      return;
    }
    const known = this.keys.get(id);
    const key: KeySamples = known ?? new Map();
    this.reader.open(bytes, end).at = opsStart;
    this.follow(key, this.catalog[actor], opsStart - start);
    for (const [column, { weights }] of key) if (weights.size === 0) key.delete(column);
    if (key.size > 0) this.keys.set(id, key);
    else this.keys.delete(id);
    this.filter[id >>> 16] += Number(key.size > 0) - Number(known !== undefined);
    // The state has shrunk, and what is left needs finer samples.
    if (this.stretch > 4 * this.wantedStretch) this.beginStretch();
  }

  save(): LiveSamples {
    return [...this.keys].flatMap(([id, key]) =>
      [...key].map(([column, { nextItem, weights }]) => [id, column, nextItem, [...weights]] as const),
    );
  }

  /** In place of seeing the records that the samples were taken from. */
  restore(saved: LiveSamples): void {
    for (const [id, column, nextItem, weights] of saved) {
      if (!this.keys.has(id)) {
        this.keys.set(id, new Map());
        this.filter[id >>> 16]++;
      }
      const key = this.keys.get(id)!;
      for (const [entry, weight] of weights) this.add(key, column, entry, weight);
      key.get(column)!.nextItem = nextItem;
    }
    this.beginStretch();
  }

  private get wantedStretch(): number {
    return Math.max(8, Math.ceil(Math.max(this.minBytes, this.total) / SAMPLES));
  }

  private follow(key: KeySamples, { keyed }: CatalogActor, headBytes: number): void {
    const { reader } = this;
    let holdsAny = false;
    for (let start = reader.at, code; (code = reader.uint8()) !== Op.end; start = reader.at) {
      const isTimer = code === Op.setTimer || code === Op.deleteTimer;
      const column = isTimer ? TIMERS : code === Op.reset ? HEAD : reader.varint();
      const samples = key.get(column);
      let entry = 0;
      if (code === Op.reset) for (const all of key.values()) this.dropBelow(all, Infinity);
      else if (code === Op.clear) this.dropBelow(samples, Infinity);
      else if (code === Op.keep) this.dropBelow(samples, (samples?.nextItem ?? 0) - reader.varint());
      else if (code === Op.append) entry = samples ? samples.nextItem++ : -1;
      else this.drop(samples, (entry = code === Op.set ? 0 : this.readName(isTimer)));

      const hasValue = code === Op.set || code === Op.append || code === Op.put;
      if (hasValue) {
        if (keyed[column].stamps) reader.at += 8;
        passValue(reader);
      }
      const weight = this.pick(reader.at - start);
      if (!hasValue && code !== Op.setTimer) continue;
      holdsAny = true;
      this.add(key, column, entry, weight);
    }
    this.drop(key.get(HEAD), 0);
    const weight = this.pick(headBytes + 1);
    if (holdsAny) this.add(key, HEAD, 0, weight);
  }

  /** Reads the key of a map's entry, or all of a timer, and gives a hash of it. */
  private readName(isTimer: boolean): number {
    const { reader } = this;
    const start = reader.at;
    const hasValue = !isTimer || (reader.uint8() & 2) !== 0;
    if (isTimer) reader.at += 8;
    if (hasValue) passValue(reader);
    let hash = 0;
    for (let at = start; at < reader.at; at++) hash = Math.imul(hash ^ reader.bytes[at], 0x01000193);
    return hash >> 1;
  }

  /** Moves on by some bytes of the log, and returns how many bytes the picks among them stand for. */
  private pick(bytes: number): number {
    let weight = 0;
    this.untilPick -= bytes;
    this.untilEnd -= bytes;
    while (this.untilPick < 0) {
      weight += this.stretch;
      this.beginStretch(this.untilEnd, weight);
    }
    return weight;
  }

  private beginStretch(startsIn = 0, pendingBytes = 0): void {
    this.random = (Math.imul(this.random, 1664525) + 1013904223) >>> 0;
    this.stretch = Math.max(this.wantedStretch, Math.floor(pendingBytes / SAMPLES));
    this.untilPick = startsIn + Math.floor((this.random / 2 ** 32) * this.stretch);
    this.untilEnd = startsIn + this.stretch;
  }

  private add(key: KeySamples, column: number, entry: number, weight: number): void {
    if (weight === 0) return;
    if (!key.has(column)) key.set(column, new Samples());
    key.get(column)!.weights.set(entry, weight);
    this.total += weight;
  }

  private drop(samples: Samples | undefined, entry: number): void {
    this.total -= samples?.weights.get(entry) ?? 0;
    samples?.weights.delete(entry);
  }

  /** The items of a list are in order. */
  private dropBelow(samples: Samples | undefined, limit: number): void {
    for (const entry of samples?.weights.keys() ?? []) {
      if (entry >= limit) return;
      this.drop(samples, entry);
    }
  }
}
