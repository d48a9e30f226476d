/** What a checkpoint holds for each thread, and not for each key. */
import type { Folder } from '../checkpoint/folder/folder.js';
import { readLedger, readThreadState } from '../checkpoint/loading/thread-parts.js';
import type { CatalogActor, Checkpoint, Ledger, StoredThreadState } from '../checkpoint/log/format.js';
import { readValues, type ValueRuns } from '../codec/stored/value-runs.js';
import { openCodec } from './open-codec.js';

export function ledgersOf(folder: Folder, { parts }: Checkpoint): Ledger[] {
  return parts.map((part) => readLedger(folder, part));
}

export function threadStatesOf(folder: Folder, { parts }: Checkpoint): StoredThreadState[] {
  return parts.map((part) => readThreadState(folder, part));
}

/** One thread's operator lists and broadcast maps of an actor, by name. */
export function threadViewOf(stored: StoredThreadState, actor: CatalogActor): Record<string, unknown> {
  const entries = actor.perThread.map(({ name, kind }) => {
    const values = [...readValues(valuesOf(stored, actor.name, name), openCodec)];
    if (kind !== 'broadcast') return [name, values];
    return [name, new Map(Array.from({ length: values.length / 2 }, (_, at) => [values[2 * at], values[2 * at + 1]]))];
  });
  return Object.fromEntries(entries) as Record<string, unknown>;
}

/** The items of an operator list, or the keys and values of a broadcast map by turns. */
export function valuesOf(stored: StoredThreadState, actor: string, state: string): ValueRuns {
  return stored.find((found) => found[0] === actor && found[1] === state)?.[2] ?? [];
}
