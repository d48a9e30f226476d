/** Reads what a part of a checkpoint holds for its thread, and not for keys. */
import type { Folder } from '../folder/folder.js';
import { readChunks } from '../log/chunk.js';
import { type Ledger, type Part, type Span, type StoredThreadState, unpackStructure } from '../log/format.js';

/** With all that its sinks had prepared, wherever that is stored. */
export function readLedger(folder: Folder, part: Part): Ledger {
  const ledger = readStructure<Ledger>(folder, part.ledger);
  const older = (part.prepared ?? []).flatMap((span) => readStructures<Ledger['prepared']>(folder, span).flat());
  return { ...ledger, prepared: [...older, ...ledger.prepared] };
}

export function readThreadState(folder: Folder, { threadState }: Part): StoredThreadState {
  return 'file' in threadState
    ? readStructure(folder, threadState)
    : threadState.map((span) => readStructure(folder, span));
}

function readStructure<T>(folder: Folder, span: Span): T {
  return readStructures<T>(folder, span)[0];
}

function readStructures<T>(folder: Folder, span: Span): T[] {
  return Array.from(readChunks(folder, span), ({ payload }) => unpackStructure<T>(payload));
}
