/**
 * The records of one key and side, in batches: those with one timestamp, or in one window. The records of a batch have
 * the same partners, and leave together. Each has a map entry of its own, so adding one copies and stores only that one.
 */
import type { MapState } from '../state/handles.js';
import type { Held } from './pairs.js';

/** The first record of a batch is under the batch's number, and the nth after it under "number n". */
export type Batches = MapState<number | string, Held>;

export interface Head extends Held {
  /** How many records were added, and how many of them have left. */
  readonly added: number;
  readonly taken: number;
  readonly isMatched: boolean;
}

/** How many records leave in one turn. It bounds the pause, and the memory of the turn's effects. */
export const RECORDS_PER_TURN = 1024;

export function headOf(batches: Batches, batch: number): Head | undefined {
  return batches.get(batch) as Head | undefined;
}

/** Returns how many records the batch had before. */
export function addToBatch(batches: Batches, batch: number, held: Held, isMatched: boolean): number {
  const head = headOf(batches, batch);
  if (!head) {
    putHead(batches, batch, held, 1, 0, isMatched);
    return 0;
  }
  batches.put(`${batch} ${head.added}`, held);
  putHead(batches, batch, head, head.added + 1, head.taken, head.isMatched);
  return head.added;
}

export function markMatched(batches: Batches, batch: number, head: Head): void {
  if (!head.isMatched) putHead(batches, batch, head, head.added, head.taken, true);
}

/** Appends the batch's records to `into`, in the order in which they came. */
export function readBatch(batches: Batches, batch: number, head: Head, into: Held[]): void {
  for (let index = head.taken; index < head.added; index++)
    into.push(index === 0 ? head : batches.get(`${batch} ${index}`)!);
}

/** Removes the next `RECORDS_PER_TURN` records, and shows them to `visit`. Returns whether the batch is gone. */
export function takeFromBatch(batches: Batches, batch: number, head: Head, visit?: (record: unknown) => void): boolean {
  const taken = Math.min(head.added, head.taken + RECORDS_PER_TURN);
  if (head.taken === 0) visit?.(head.record);
  for (let index = Math.max(1, head.taken); index < taken; index++) {
    const name = `${batch} ${index}`;
    visit?.(batches.get(name)!.record);
    batches.remove(name);
  }
  if (taken < head.added) putHead(batches, batch, head, head.added, taken, head.isMatched);
  else batches.remove(batch);
  return taken === head.added;
}

function putHead(batches: Batches, batch: number, first: Held, added: number, taken: number, isMatched: boolean): void {
  const head: Head = { at: first.at, record: first.record, added, taken, isMatched };
  batches.put(batch, head);
}
