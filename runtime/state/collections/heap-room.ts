/**
 * Node ends a thread whose heap fills up in small pieces, and the system reports `OUT_OF_MEMORY`. But if one piece of
 * more than 16 MiB does not fit, it aborts the whole process. So a large piece is first asked for in small ones.
 */
import { getHeapStatistics } from 'node:v8';

const HARMLESS_BYTES = 2 ** 22;
const PIECE_BYTES = 2 ** 20;
/** The part of the heap's limit that is only for young objects. */
const YOUNG_BYTES = 2 ** 26;

/** Returns only if the heap has room for one object of this size. O(1), unless the heap is nearly full. */
export function ensureHeapRoom(bytes: number): void {
  if (bytes < HARMLESS_BYTES) return;
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
  if (used + bytes + YOUNG_BYTES < limit) return;
  const pieces: unknown[][] = [];
  while (pieces.length * PIECE_BYTES < bytes + HARMLESS_BYTES) pieces.push(new Array<unknown>(PIECE_BYTES / 8));
}

/**
 * For the undo log of one turn, where pages would slow the short ones. V8 grows an array by half, at lengths of its
 * own, so room for that is asked for at short intervals.
 */
export function pushWithRoom<T>(array: T[], item: T): void {
  if ((array.length & 0x3fff) === 0x3fff) ensureHeapRoom(12 * array.length);
  array.push(item);
}
