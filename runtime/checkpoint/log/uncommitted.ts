/**
 * Looks at what segments hold beyond the newest commit. A crash leaves at most one checkpoint's worth there, since only
 * one runs at a time. More means that checkpoints were failing, or that the commit log has lost its end.
 */
import type { Folder } from '../folder/folder.js';
import { type Chunk, ChunkKind, readChunks } from './chunk.js';
import type { Commits } from './commit-log.js';
import { type Checkpoint, type Span, spansOf } from './format.js';
import { parseSegmentName } from './segment-log.js';

/** It reads only bytes that no checkpoint names, and no more of them than it takes to know. */
export function hasSeveralUncommitted(folder: Folder, { checkpoints, keyGroups }: Commits): boolean {
  const newest = checkpoints.at(-1);
  const ids = new Set<number>();
  for (const tail of tailsOf(folder, checkpoints)) {
    const isRepeated = repeatsIn(keyGroups);
    for (const chunk of wholeChunks(folder, tail)) {
      const id = chunk.kind === ChunkKind.label ? chunk.payload.readDoubleLE(0) : 0;
      if (id > (newest?.id ?? 0) && ids.add(id).size > 1) return true;
      if (chunk.format === 1 && isAfter(tail.file, newest) && isRepeated(chunk)) return true;
    }
  }
  return false;
}

/** A run that is named, and did not take the newest checkpoint, had its tails dropped by the start after it. */
function tailsOf(folder: Folder, checkpoints: readonly Checkpoint[]): Span[] {
  const namedTo = new Map<string, number>();
  for (const { file, end } of checkpoints.flatMap(spansOf)) namedTo.set(file, Math.max(end, namedTo.get(file) ?? 0));
  const earlierRuns = new Set([...namedTo.keys()].map(runOf));
  const newest = checkpoints.at(-1);
  if (newest) earlierRuns.delete(runOf(newest.parts[0].ledger.file));
  return folder
    .list()
    .filter((file) => parseSegmentName(file) && !earlierRuns.has(runOf(file)))
    .map((file) => ({ file, start: namedTo.get(file) ?? 0, end: folder.sizeOf(file) ?? 0 }));
}

function* wholeChunks(folder: Folder, tail: Span): Iterable<Chunk> {
  try {
    yield* readChunks(folder, tail);
  } catch {
    // The last write may be torn.
  }
}

/**
 * Format 1 has no labels. But a checkpoint gave a segment at most one ledger, and for each key group at most one chunk
 * that was not full. So a second of either proves a second checkpoint.
 */
function repeatsIn(keyGroups: number): (chunk: Chunk) => boolean {
  const fullBytes = Math.min(2 ** 16, 2 ** 21 / keyGroups);
  const seen = new Set<number>();
  return ({ kind, group, payload }) => {
    if (kind !== ChunkKind.ledger && (kind !== ChunkKind.state || payload.length >= fullBytes)) return false;
    return seen.size === seen.add(group).size;
  };
}

/** Tells a segment of format 1 from one that was about to be deleted. The names of its runs sort by when they began. */
function isAfter(file: string, newest: Checkpoint | undefined): boolean {
  if (!newest) return true;
  const { run, participant, number } = parseSegmentName(file)!;
  const last = parseSegmentName((newest.parts[participant] ?? newest.parts[0]).ledger.file)!;
  return run === last.run ? number >= last.number : run > last.run;
}

function runOf(file: string): string {
  return parseSegmentName(file)!.run;
}
