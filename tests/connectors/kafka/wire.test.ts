/** Our record batches against the client's own reader and writer, which share no code with them. */
import { createRecordsBatch, Reader, readRecordsBatch } from '@platformatic/kafka';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RecordCursor, wholeBatches } from '../../../runtime/connectors/kafka/wire/batch-reader.js';
import { BatchWriter, encodeBatch } from '../../../runtime/connectors/kafka/wire/batch-writer.js';

/** Lengths on both sides of where a varint grows. */
const length = fc.oneof(fc.nat(70), fc.integer({ min: 8180, max: 8200 }));
const content = fc.option(fc.tuple(length, fc.nat(255)).map(([size, fill]) => Buffer.alloc(size, fill)));
const records = fc.array(
  fc.record(
    {
      key: content,
      value: content,
      headers: fc.uniqueArray(fc.tuple(fc.string({ unit: 'grapheme' }), content), {
        selector: ([name]) => name,
        maxLength: 3,
      }),
      timestamp: fc.oneof(fc.nat(130), fc.integer({ min: 0, max: 8.64e15 })),
    },
    { noNullPrototype: true },
  ),
  { minLength: 1, maxLength: 70 },
);
const codec = fc.constantFrom('none', 'gzip', 'snappy', 'lz4');
/** Comparing buffers byte by byte is slow. */
const text = (value: unknown) =>
  JSON.stringify(value, function (key, part) {
    return Buffer.isBuffer(this[key]) ? this[key].toString('base64') : part;
  });

function write(given, compression = 'none') {
  const writer = new BatchWriter();
  for (const record of given) writer.add(record, Infinity);
  return encodeBatch(writer.seal(0, compression));
}

test('the client reads what we write', () => {
  const property = fc.property(records, codec, (given, compression) => {
    const batch = readRecordsBatch(Reader.from(write(given, compression)));
    const read = batch.records.map(({ key, value, headers, timestampDelta }) => ({
      key,
      value,
      headers: headers.map(([name, bytes]) => [String(name), bytes]),
      timestamp: Number(batch.firstTimestamp + timestampDelta),
    }));
    expect(text(read)).toBe(text(given));
  });
  fc.assert(property, { numRuns: 40 });
});

test('we read what the client writes', () => {
  const property = fc.property(records, codec, (drawn, compression) => {
    // The client miswrites times that lie 2^31 ms apart in one batch. The tests against a broker have such times.
    const given = drawn.map((record) => ({ ...record, timestamp: record.timestamp % 2 ** 31 }));
    const messages = given.map(({ headers, timestamp, ...rest }) => ({
      ...rest,
      headers: new Map(headers.map(([name, bytes]) => [Buffer.from(name), bytes])),
      timestamp: BigInt(timestamp),
    }));
    const read = [];
    const [batch] = wholeBatches(createRecordsBatch(messages, { compression }).buffer);
    for (const cursor = new RecordCursor(batch); cursor.advance();)
      read.push({ key: cursor.key, value: cursor.value, headers: cursor.headers(), timestamp: cursor.timestamp });
    expect(text(read)).toBe(text(given));
  });
  fc.assert(property, { numRuns: 40 });
});

const ONE = [{ key: 'k', value: 'v', headers: [], timestamp: 1 }];

test('a batch that is cut off at any byte is left out', () => {
  const batch = write(ONE);
  const two = Buffer.concat([batch, batch]);
  for (let end = 0; end <= two.length; end++)
    expect(wholeBatches(two.subarray(0, end)).length).toBe(Math.floor(end / batch.length));
});

test('a batch with a flipped bit is refused', () => {
  const bytes = write(ONE);
  bytes[bytes.length - 2] ^= 1;
  expect(() => new RecordCursor(wholeBatches(bytes)[0])).toThrow('checksum');
});
