/** Where reading starts in a file of a log. */
import { crc32 } from 'node:zlib';
import { isKeyloomError } from '../../../../../actors/checks/errors.js';
import type { ReadOptions } from '../../file-options.js';
import { firstPosition } from '../../first-position.js';
import { FIRST_PLACE } from '../../formats/place.js';
import type { FilePosition } from '../../position.js';
import type { Sighting } from '../disk/sighting.js';
import type { Log, PastFile } from './log-position.js';

const FIRST_ROW_BYTES = 2 ** 20;

/** Undefined while the file is too short to tell. A logger writes its CSV header once, so a later file may have none. */
export async function startPosition(
  file: Sighting,
  header: Log['header'],
  options: ReadOptions,
  growing: boolean,
): Promise<FilePosition | undefined> {
  const own = firstPosition(file.path, options, growing);
  const layout = header?.layout;
  if (layout?.format !== 'csv') return own;
  const found = await own.catch((error: unknown) => {
    if (isKeyloomError(error) && error.code === 'BAD_FILE') return undefined;
    throw error;
  });
  const names = found?.layout.format === 'csv' ? found.layout.header : undefined;
  // A header that was found by the names of `columns` is no guess.
  const isNamed = names && options.columns;
  if (isNamed || names?.join('\n') === layout.header.join('\n')) return found;
  const cells = firstCells(await file.bytesAt(0, FIRST_ROW_BYTES), layout.delimiter, growing);
  const known = new Set(layout.header.filter(Boolean).map((name) => name.toLowerCase()));
  const isRecord =
    cells?.length === layout.header.length &&
    !cells.some((cell) => known.has(cell.toLowerCase())) &&
    (file.is(header!) || cells.some((cell) => /^[-+]?\d/.test(cell)));
  if (!isRecord) return own;
  return { offset: 0, place: FIRST_PLACE, fingerprint: crc32(''), inode: String(file.inode), layout };
}

/** The position in a file that was read to its end, and has been written to since. `start` is that of its first record. */
export async function positionAfter(known: PastFile, file: Sighting, start: FilePosition): Promise<FilePosition> {
  const isArray = start.layout.format === 'json' && /^\W*?\[/.test((await file.head()).toString('latin1'));
  return {
    ...start,
    offset: known.length,
    fingerprint: known.fingerprint,
    place: { ...FIRST_PLACE, line: known.line },
    inside: isArray ? 'array' : undefined,
  };
}

/** Quoted cells lose their punctuation. Undefined until the line is whole. */
function firstCells(head: Buffer, delimiter: string, growing: boolean): string[] | undefined {
  const text = head.toString().replace(/"([^"]*)"/g, (_, cell: string) => cell.replace(/[^\w -]/g, ' '));
  const line = /^[\r\n]*([^\r\n]+)([\r\n]?)/.exec(text);
  if (!line || (growing && !line[2])) return undefined;
  return (delimiter ? line[1].split(delimiter) : [line[1]]).map((cell) => cell.trim());
}
