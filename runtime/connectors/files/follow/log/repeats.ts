/** Notices lines that stand in two files of a log, where reading on would give them twice or pass over new ones. */
import { crc32 } from 'node:zlib';
import { KeyloomError } from '../../../../../actors/checks/errors.js';
import { EDGE_BYTES, fingerprint } from '../../position.js';
import type { Mark, Sighting } from '../disk/sighting.js';
import { areOfOneSeries } from './homes.js';
import type { OpenFile, PastFile } from './log-position.js';

const LF = 10;
/** How far into a new file the end of the old one is looked for. */
const SEARCHED_BYTES = 16 * 2 ** 20;

/** `copy` is the start of `live`. In a log that repeats itself, that is also so after copying, emptying and writing. */
export async function checkIsCopy(copy: Sighting, live: Sighting, others: Iterable<Sighting>): Promise<void> {
  const head = await copy.head();
  const firstLine = head.subarray(0, head.indexOf(LF) + 1);
  if (firstLine.length === 0) return;
  let repeats = firstLine.equals(await live.bytesAt((await copy.whole()).length, firstLine.length));
  for (const other of others) {
    repeats ||= areOfOneSeries(copy, other) && (await copy.isWithin(other)) && (await other.isWithin(copy));
  }
  if (!repeats) return;
  throw new KeyloomError(
    'SOURCE_CANNOT_RESUME',
    `${live.path} starts with all of ${copy.path}, and the log repeats its lines. So it may have been only copied, or ` +
      `emptied and written again. If it was only copied, move ${copy.path} away. If it was emptied, stop its writer ` +
      'and put a new copy of it in its place, with cp and mv.',
  );
}

/** The entry of `archive` with what was read of `known` counted in, if that is what has been added to it. */
export async function afterAdding(past: PastFile, archive: Sighting, known: OpenFile): Promise<PastFile | undefined> {
  const added = await markAt(archive, past.length, known.length);
  if (added?.fingerprint !== known.fingerprint) return undefined;
  if (!known.position) return past;
  const mark = await markAt(archive, 0, past.length + known.length);
  return mark && { ...past, ...mark, line: past.line + known.position.place.line - 1 };
}

/** Whether what has been added to `archive` starts as `head` does, as far as both go. */
export async function isAddedFrom(past: PastFile, archive: Sighting, head: Buffer): Promise<boolean> {
  const added = await archive.bytesAt(past.length, head.length);
  return added.length > 0 && added.equals(head.subarray(0, added.length));
}

/** Whether `file` starts with the last lines of a file of `length` bytes that ended in `tail`, as one cut at its front does. */
export async function isRestOf(file: Sighting, tail: Buffer, length: number, fewestLines: number): Promise<boolean> {
  const head = await file.head();
  const firstLine = head.subarray(0, head.indexOf(LF) + 1);
  const at = firstLine.length > 0 ? tail.indexOf(firstLine) : -1;
  if (at > 0 && tail[at - 1] === LF && at === tail.lastIndexOf(firstLine)) {
    const rest = tail.subarray(at);
    return rest.equals(head.subarray(0, rest.length)) && rest.filter((byte) => byte === LF).length >= fewestLines;
  }
  // The cut may have been made before the last lines were written, so those are left out.
  const probe = tail.subarray(0, EDGE_BYTES / 2);
  if (tail.length < EDGE_BYTES || tail.lastIndexOf(probe) > 0) return false;
  const found = (await file.bytesAt(0, Math.min(file.size, SEARCHED_BYTES))).indexOf(probe);
  return found >= 0 && found < length - EDGE_BYTES;
}

async function markAt(file: Sighting, offset: number, length: number): Promise<Mark | undefined> {
  const edge = Math.min(length, EDGE_BYTES);
  const [head, tail] = [await file.bytesAt(offset, edge), await file.bytesAt(offset + length - edge, edge)];
  return tail.length === edge ? { length, fingerprint: fingerprint(head, tail), head: crc32(head) } : undefined;
}
