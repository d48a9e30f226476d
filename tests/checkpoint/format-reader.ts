/** Reads a checkpoint as docs/format.md says, with none of Keyloom's own code. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { Unpackr } from 'msgpackr';
import { expect } from 'vitest';

const msgpack = new Unpackr({ useRecords: false, mapsAsObjects: true });
const FORMATS = [1, 2];
const OPERATIONS = [null, 'reset', 'clear', 'set', 'keep', 'append', 'put', 'remove', 'set timer', 'delete timer'];

/** Values of form 3 are left as their tagged trees. */
export function readFolder(folder) {
  const { checkpoint, ...record } = lastRecord(readFileSync(join(folder, 'commits.log')));
  const { parts, host, catalog } = checkpoint;
  const chunksOf = (span) => readChunks(readFileSync(join(folder, span.file)).subarray(span.start, span.end));
  const structureAt = (span) => msgpack.unpack(chunksOf(span)[0].payload);
  const stateChunks = (extent) =>
    chunksOf(extent).filter(({ kind, group }) => kind === 1 && group >= extent.from && group < extent.to);
  return {
    ...record,
    checkpoint,
    operations: parts
      .flatMap(({ state }) => state.flatMap(stateChunks))
      .flatMap((chunk) => operationsIn(chunk, catalog)),
    mail: [...parts.flatMap(({ mail }) => mail), ...host.mail].flatMap(chunksOf).flatMap(mailIn),
    ledgers: parts.map(({ ledger }) => structureAt(ledger)),
    threadStates: parts.map(({ threadState }) =>
      Array.isArray(threadState) ? threadState.map(structureAt) : structureAt(threadState),
    ),
  };
}

export const valueOf = (bytes) => cursor(Buffer.from(bytes)).value();

function lastRecord(log) {
  const record = log.subarray(log.lastIndexOf('KLOM'));
  const end = 16 + record.readUInt32LE(12);
  expect([record.length % 4096, record.readUInt32LE(4)]).toEqual([0, expect.toBeOneOf(FORMATS)]);
  expect(record.readUInt32LE(8)).toBe(crc32(record.subarray(12, end)));
  expect(log.subarray(-2 * record.length, -record.length)).toEqual(record);
  return msgpack.unpack(record.subarray(16, end));
}

function readChunks(bytes) {
  if (bytes.length === 0) return [];
  const end = 12 + bytes.readUInt32LE(4);
  expect([bytes.readUInt32LE(0), bytes[9]]).toEqual([crc32(bytes.subarray(4, end)), expect.toBeOneOf(FORMATS)]);
  const chunk = { kind: bytes[8], group: bytes.readUInt16LE(10), payload: bytes.subarray(12, end) };
  return [chunk, ...readChunks(bytes.subarray(end))];
}

function operationsIn({ payload }, catalog) {
  const [read, operations] = [cursor(payload), []];
  while (!read.isDone()) {
    const { name: actor, keyed } = catalog[read.varint()];
    const key = read.sized().toString();
    for (let name; (name = OPERATIONS[read.u8()]);)
      operations.push({ actor, key, name, ...operands(name, keyed, read) });
  }
  return operations;
}

function operands(name, keyed, read) {
  if (name === 'reset') return {};
  if (name.endsWith('timer')) {
    const form = read.u8();
    return {
      domain: form & 1 ? 'processing' : 'event',
      timestamp: read.f64(),
      tag: form & 2 ? read.value() : undefined,
    };
  }
  const { name: state, stamps } = keyed[read.varint()];
  return {
    state,
    ...(name === 'keep' && { count: read.varint() }),
    ...(['put', 'remove'].includes(name) && { entry: read.value() }),
    ...(['set', 'append', 'put'].includes(name) && { stamp: stamps && read.f64(), value: read.value() }),
  };
}

function mailIn({ payload }) {
  const [read, items] = [cursor(payload), []];
  const header = { rank: read.u8(), to: read.varint(), broadcasts: read.f64() };
  while (!read.isDone()) {
    const [kind, flags] = [read.u8(), read.u8()];
    const name = flags & 8 ? read.sized().toString() : items.at(-1).name;
    const key = read.sized().toString();
    const [timestamp, lateBy, callId] = [1, 2, 4].map((flag) => (flags & flag ? read.f64() : undefined));
    items.push({ ...header, kind, name, key, timestamp, lateBy, callId, value: read.value() });
  }
  return items;
}

function cursor(bytes) {
  let at = 0;
  const take = (length) => bytes.subarray(at, (at += length));
  const read = {
    isDone: () => at === bytes.length,
    u8: () => take(1).readUInt8(),
    f64: () => take(8).readDoubleLE(),
    varint: (byte = read.u8()) => (byte < 128 ? byte : byte - 128 + 128 * read.varint()),
    sized: () => take(read.varint()),
    value: (form = read.u8()) =>
      form === 0 ? take(4).readInt32LE() : form === 1 ? read.f64() : msgpack.unpack(read.sized()),
  };
  return read;
}
