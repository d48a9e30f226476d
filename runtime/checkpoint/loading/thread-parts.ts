/** Reads what a part of a checkpoint holds for its thread, and not for keys. */
import type { Folder } from '../folder/folder.js';
import { readChunks } from '../log/chunk.js';
import { type Ledger, type Part, type Span, type StoredThreadState, unpackStructure } from '../log/format.js';

export function readLedger(folder: Folder, { ledger }: Part): Ledger {
  return readStructure(folder, ledger);
}

export function readThreadState(folder: Folder, { threadState }: Part): StoredThreadState {
  return 'file' in threadState
    ? readStructure(folder, threadState)
    : threadState.map((span) => readStructure(folder, span));
}

function readStructure<T>(folder: Folder, span: Span): T {
  const [{ payload }] = readChunks(folder, span);
  return unpackStructure(payload);
}
