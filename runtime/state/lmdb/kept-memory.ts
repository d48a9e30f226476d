/**
 * What a thread holds beside its LMDB file, as a stop keeps it: counts, timers, and the cached keys that the file lacks.
 * Writing those into the file would change a page for nearly each of them. docs/format-lmdb.md specifies it.
 */
import { statSync } from 'node:fs';
import * as lmdb from 'lmdb';
import { allocate, ByteReader, type Bytes, ByteWriter } from '../../codec/bytes.js';
import { KeyBuffer } from '../../codec/key.js';
import { privatePackr } from '../../codec/stored/private-packr.js';
import { Op, type RecordTarget } from '../records/record-writer.js';
import { LIVE, ON_DISK, UNSAVED } from '../rows/flags.js';
import type { Cache, LmdbBacking } from './lmdb-backing.js';
import { WorkingFile } from './working-file.js';

/** Raise it with any change to this file's format, or to that of LMDB's rows. */
const KEPT_FORMAT = 1;
const BLOCK_BYTES = 2 ** 16;
const LENGTH_BYTES = 4;

/** What the LMDB file has of a key. */
const Saved = { nothing: 0, outdated: 1, allButTimers: 2 } as const;

export interface MemoryHead {
  readonly fit: string;
  readonly notes: unknown;
  readonly lastShelfId: number;
  readonly actors: readonly {
    readonly keys: number;
    readonly buckets: number;
    /** By state: no entry has an earlier stamp. */
    readonly oldest: readonly number[];
  }[];
}

const packr = privatePackr({ useRecords: false, variableMapSize: true });

export function fitOf(layout: string): string {
  return JSON.stringify([KEPT_FORMAT, (lmdb as { version?: unknown }).version, process.platform, process.arch, layout]);
}

/** No write may be pending, and no unsaved key may have a shelf. It costs by the cached keys and the timers. */
export function writeMemory(
  path: string,
  fit: string,
  notes: unknown,
  { lastShelfId }: Cache,
  backings: readonly LmdbBacking[],
): void {
  const actors = backings.map(({ state, buckets }) => ({
    keys: state.liveKeys,
    buckets: buckets.count,
    oldest: state.columns.map(({ expiry }) => expiry?.oldestOfAll ?? Infinity),
  }));
  const file = new WorkingFile(path, 'w+');
  const writer = new ByteWriter(2 * BLOCK_BYTES);
  const endBlock = (): void => {
    writer.view.setUint32(0, writer.at - LENGTH_BYTES, true);
    file.append(writer.written());
    writer.at = LENGTH_BYTES;
  };
  try {
    writer.at = LENGTH_BYTES;
    writer.raw(packr().pack({ fit, notes, lastShelfId, actors } satisfies MemoryHead));
    endBlock();
    const target = { writer, breathe: () => {} };
    for (const [actor, backing] of backings.entries()) {
      for (let slot = 0; slot < backing.state.table.slotLimit; slot++) {
        writeKey(target, actor, backing, slot);
        if (writer.at >= BLOCK_BYTES) endBlock();
      }
    }
    endBlock();
  } finally {
    file.close();
  }
}

export function readHead(path: string): MemoryHead {
  const [block] = blocksOf(path);
  return packr().unpack(block) as MemoryHead;
}

/** Pauses after each block, so that a smaller cache can make room. */
export function* readMemory(
  path: string,
  head: MemoryHead,
  cache: Cache,
  backings: readonly LmdbBacking[],
): Generator<void, void> {
  cache.lastShelfId = head.lastShelfId;
  for (const [actor, { buckets }] of backings.entries()) buckets.count = head.actors[actor].buckets;
  const reader = new ByteReader();
  const key = new KeyBuffer();
  const blocks = blocksOf(path);
  blocks.next();
  for (const block of blocks) {
    for (reader.open(block); reader.at < reader.end;) readKey(reader, backings[reader.varint()], key);
    yield;
  }
  for (const [actor, { state }] of backings.entries()) {
    const { keys, oldest } = head.actors[actor];
    state.liveKeys = keys;
    for (const { expiry, index } of state.columns) expiry?.note(oldest[index]);
  }
}

function writeKey(target: RecordTarget, actor: number, { state, records }: LmdbBacking, slot: number): void {
  const flags = state.flags.of(slot);
  const isUnsaved = (flags & UNSAVED) !== 0;
  if (isUnsaved ? !(flags & (LIVE | ON_DISK)) : state.timers.countOf(slot) === 0) return;
  const { writer } = target;
  const { bytes, keyAt, keyLength } = state.table.keyOf(slot);
  writer.varint(actor);
  writer.uint8(!isUnsaved ? Saved.allButTimers : flags & ON_DISK ? Saved.outdated : Saved.nothing);
  writer.sized(bytes, keyAt, keyAt + keyLength);
  if (isUnsaved) records.writeAll(target, slot);
  else records.writeTimers(target, slot);
  writer.uint8(Op.end);
}

function readKey(reader: ByteReader, { state, records, rows }: LmdbBacking, key: KeyBuffer): void {
  const saved = reader.uint8();
  const keyLength = reader.varint();
  const slot = state.slotForNew(key.setBytes(reader.bytes, reader.at, keyLength));
  reader.at += keyLength;
  if (saved !== Saved.nothing) state.flags.foundOnDisk(slot, true);
  state.within(slot, () => rows.apply(reader));
  records.markCollectionsLogged(slot);
  state.markLogged(slot);
  if (saved !== Saved.allButTimers) return;
  state.flags.saving(slot);
  state.flags.saved(slot);
  state.unload(slot);
}

function* blocksOf(path: string): Generator<Bytes, void> {
  const { size } = statSync(path);
  const file = new WorkingFile(path, 'r');
  const length = allocate(LENGTH_BYTES);
  try {
    for (let at = 0; at < size;) {
      file.read(at, length);
      const block = allocate(length.readUInt32LE());
      file.read(at + LENGTH_BYTES, block);
      at += LENGTH_BYTES + block.length;
      yield block;
    }
  } finally {
    file.close();
  }
}
