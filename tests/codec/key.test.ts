import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeKey, groupOf, groupsOfThread, KeyBuffer, paddedLength, threadOfGroup } from '../../runtime/codec/key.js';

/** MurmurHash3_x86_32, a byte at a time and in bigints. */
function slowMurmur(bytes: Uint8Array, seed = 0n): number {
  const wrap = (value: bigint) => BigInt.asUintN(32, value);
  const rotate = (value: bigint, by: bigint) => wrap((value << by) | (value >> (32n - by)));
  let hash = seed;
  for (let at = 0; at < bytes.length; at += 4) {
    const word = bytes.subarray(at, at + 4).reduceRight((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
    hash ^= wrap(rotate(wrap(word * 0xcc9e2d51n), 15n) * 0x1b873593n);
    if (at + 4 <= bytes.length) hash = wrap(rotate(hash, 13n) * 5n + 0xe6546b64n);
  }
  hash ^= BigInt(bytes.length);
  hash = wrap((hash ^ (hash >> 16n)) * 0x85ebca6bn);
  hash = wrap((hash ^ (hash >> 13n)) * 0xc2b2ae35n);
  return Number(hash ^ (hash >> 16n));
}

test.each([
  ['', 0],
  ['foo', 0xf6a5c420],
  ['test', 0xba6bd213],
  ['hello', 0x248bfa47],
  ['Hello, world!', 0xc0363e43],
  ['The quick brown fox jumps over the lazy dog', 0x2e4ff723],
  ['\0\0\0\0', 0x2362f9de],
])('the hash of %j is the published MurmurHash3 with seed 0', (text, hash) => {
  expect(new KeyBuffer().setText(text).hash >>> 0).toBe(hash);
});

test("the model gives SMHasher's verification value", () => {
  const hashes = Buffer.alloc(1024);
  const bytes = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  for (let length = 0; length < 256; length++) {
    hashes.writeUInt32LE(slowMurmur(bytes.subarray(0, length), BigInt(256 - length)), 4 * length);
  }
  expect(slowMurmur(hashes)).toBe(0xb0f57ee3);
});

test('a key has the hash of its UTF-8 bytes, is padded with zeros, and decodes to itself', () => {
  const key = new KeyBuffer();
  const texts = fc.oneof(
    fc.string({ maxLength: 40, size: 'max' }),
    fc.string({ unit: 'binary' }),
    fc.constant('\ufeffa'),
  );
  const holds = (text: string) => {
    const bytes = Buffer.from(text);
    const padded = Buffer.concat([bytes], paddedLength(bytes.length));
    for (const set of [() => key.setText(text), () => key.setBytes(bytes, 0, bytes.length)]) {
      key.setText('leftovers'.repeat(9));
      expect(set().hash >>> 0).toBe(slowMurmur(bytes));
      expect(padded.equals(key.bytes.subarray(0, padded.length))).toBe(true);
      expect(decodeKey(key.bytes, key.view, 0, key.keyLength)).toBe(text);
    }
  };
  fc.assert(fc.property(texts, holds), { seed: 1, numRuns: 500 });
});

test('the key group is the unsigned hash modulo the number of groups', () => {
  const groups = fc.oneof(fc.constantFrom(1, 2, 128, 32_768), fc.integer({ min: 1, max: 32_768 }));
  fc.assert(
    fc.property(fc.integer(), groups, (hash, count) => groupOf(hash, count) === (hash >>> 0) % count),
    { seed: 1 },
  );
});

test("each thread's range holds just the groups that are routed to it, and at least one", () => {
  for (const keyGroups of [1, 7, 128]) {
    for (let threads = 1; threads <= keyGroups; threads++) {
      const ranges = Array.from({ length: threads }, (_, thread) => groupsOfThread(thread, threads, keyGroups));
      const owners = ranges.flatMap(({ from, to }, thread) => new Array(to - from).fill(thread));
      expect(owners).toEqual(Array.from({ length: keyGroups }, (_, group) => threadOfGroup(group, threads, keyGroups)));
      expect(new Set(owners).size).toBe(threads);
    }
  }
});

test('a number as a key has the bytes and the hash of its text', () => {
  const [byNumber, byText] = [new KeyBuffer(), new KeyBuffer()];
  const edges = Array.from({ length: 14 }, (_, power) => [-1, 0, 1].map((step) => 10 ** power + step)).flat();
  const ofAnyLength = fc.integer({ min: 0, max: 13 }).chain((power) => fc.integer({ min: 0, max: 10 ** power }));
  const numbers = fc.oneof(ofAnyLength, fc.double({ min: -1e15, max: 1e15, noNaN: true }));
  const form = ({ bytes, keyLength, hash }) => [[...bytes.subarray(0, paddedLength(keyLength))], keyLength, hash];
  const holds = (number: number) => {
    byNumber.setKey(number);
    expect(form(byNumber)).toEqual(form(byText.setText(String(number))));
  };
  fc.assert(fc.property(numbers, holds), { numRuns: 1000, examples: [...edges, -0].map((edge) => [edge]) });
});
