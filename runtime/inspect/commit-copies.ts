/** Compares the two copies of each commit record. A restore makes do with one, so only this finds that the other is bad. */
import { HEADER_BYTES, inSectors, MAGIC, SECTOR_BYTES } from '../checkpoint/log/commit-log.js';

/** A disk writes no less than this at a time. */
const BLOCK_BYTES = 512;

/** `differsAt` is where the first record with a bad copy starts. */
export function compareCopies(log: Buffer): { differsAt: number | undefined; hasTornEnd: boolean } {
  for (let at = 0; at < log.length;) {
    const rest = log.subarray(at);
    const length = startsRecord(rest) ? inSectors(HEADER_BYTES + rest.readUInt32LE(12)) : Infinity;
    if (2 * length <= rest.length && rest.subarray(0, length).equals(rest.subarray(length, 2 * length))) {
      at += 2 * length;
      continue;
    }
    // The first record is synced before the file gets its name, so it cannot be torn.
    const hasTornEnd = at > 0 && isTorn(rest, length);
    return { differsAt: hasTornEnd ? undefined : at, hasTornEnd };
  }
  return { differsAt: undefined, hasTornEnd: false };
}

/** `length` is that of one copy, going by a header that may be damaged itself. */
function isTorn(rest: Buffer, length: number): boolean {
  for (let at = SECTOR_BYTES; at < Math.min(length, rest.length); at += SECTOR_BYTES) {
    if (startsRecord(rest.subarray(at))) return false;
  }
  if (rest.length <= length) return true;
  if (rest.length > 2 * length) return false;
  // The second copy must be the start of the first, and then end, or have only blocks that were never written.
  const second = rest.subarray(length);
  const differsAt = second.findIndex((byte, at) => byte !== rest[at]);
  if (differsAt >= HEADER_BYTES + rest.readUInt32LE(12)) return false;
  return differsAt < 0 || second.subarray(differsAt - (differsAt % BLOCK_BYTES)).every((byte) => byte === 0);
}

function startsRecord(bytes: Buffer): boolean {
  return bytes.length >= HEADER_BYTES && MAGIC.equals(bytes.subarray(0, MAGIC.length));
}
