/** Looks at the start of a file that is new to the source, and gives the position of its first record. */
import { MAX_VALUE_BYTES } from '../../../actors/checks/limits.js';
import { Content } from './bytes/content.js';
import { TextDecoding } from './bytes/text-decoding.js';
import { errorAt } from './file-errors.js';
import type { ReadOptions } from './file-options.js';
import { Block, RECORD_LIMIT } from './formats/block.js';
import { BadHeader } from './formats/csv-header.js';
import { findLayout } from './formats/layout.js';
import { FIRST_PLACE, placeAfter } from './formats/place.js';
import { EDGE_BYTES, type FilePosition, fingerprint } from './position.js';

const SAMPLE_BYTES = 64 * 1024;

/** Undefined for a file that is empty, or that is still growing and too short to tell its layout. */
export async function firstPosition(
  path: string,
  options: ReadOptions,
  growing: boolean,
): Promise<FilePosition | undefined> {
  const content = new Content(path, SAMPLE_BYTES, options.follow);
  try {
    await content.open(options.encoding);
    const decoding = new TextDecoding(content.charset, undefined);
    let sample = Buffer.alloc(0);
    for (let wantedBytes = SAMPLE_BYTES; sample.length <= MAX_VALUE_BYTES; wantedBytes *= 4) {
      sample = Buffer.concat([sample, await content.take(Math.min(wantedBytes, MAX_VALUE_BYTES + 1) - sample.length)]);
      const isAll = sample.length < Math.min(wantedBytes, MAX_VALUE_BYTES + 1);
      const final = isAll && (!growing || content.gzipped);
      await decoding.inspect(sample, final);
      const position = positionIn(path, new Block(sample, final, decoding), options, content.raw.inode);
      if (position || isAll) return position;
    }
    const reason = `No line ends within ${RECORD_LIMIT}. Look for an unclosed quote, or set format or encoding.`;
    throw errorAt('BAD_FILE', path, FIRST_PLACE, reason);
  } finally {
    await content.close();
  }
}

function positionIn(path: string, block: Block, options: ReadOptions, inode: string): FilePosition | undefined {
  try {
    const found = findLayout(path, block, options, !block.final && block.bytes.length <= MAX_VALUE_BYTES);
    if (!found) return undefined;
    const { layout, start } = found;
    const before = block.bytes.subarray(0, start);
    return {
      offset: start,
      place: layout.format === 'csv' ? placeAfter(FIRST_PLACE, block, 0, start) : FIRST_PLACE,
      fingerprint: fingerprint(before.subarray(0, EDGE_BYTES), before.subarray(-EDGE_BYTES)),
      inode,
      layout,
      charset: block.decoding.guessed,
    };
  } catch (error) {
    if (!(error instanceof BadHeader)) throw error;
    throw errorAt('BAD_FILE', path, placeAfter(FIRST_PLACE, block, 0, error.at), error.reason);
  }
}
