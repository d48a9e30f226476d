/** The lines of a text file, however it was saved: gzipped or not, in any encoding, and with any kind of line break. */
import { isAscii } from 'node:buffer';
import { stat } from 'node:fs/promises';
import { Content } from '../../../connectors/files/bytes/content.js';
import { TextDecoding } from '../../../connectors/files/bytes/text-decoding.js';
import { explain } from '../../../connectors/files/file-errors.js';
import { Unreadable } from '../../../connectors/files/unreadable.js';
import { atLine, badLine } from './bad-line.js';

export interface TextFile {
  readonly path: string;
  /** What errors call it. */
  readonly name: string;
  readonly encoding?: string | undefined;
}

const CHUNK_BYTES = 2 ** 16;
/** Near the longest string that Node can make. */
const MAX_LINE_BYTES = 500 * 2 ** 20;
const [LF, CR] = [0x0a, 0x0d];

/** In batches, each with the share of the file that is read. It holds one batch, or one line, in memory. */
export async function* fileLines({
  path,
  name,
  encoding,
}: TextFile): AsyncIterable<{ lines: string[]; share: number }> {
  const content = new Content(path, CHUNK_BYTES);
  try {
    const { size } = await stat(path);
    await content.open(encoding);
    const decoding = new TextDecoding(content.charset, undefined);
    let count = 0;
    for await (const bytes of wholeLines(content, () => atLine(name, count + 1, tooLong()))) {
      if (!isAscii(bytes)) await decoding.inspect(bytes, true);
      const lines: string[] = [];
      for (const [start, end] of lineRanges(bytes)) {
        count++;
        try {
          lines.push(decoding.decode(bytes, start, end));
        } catch (error) {
          throw error instanceof Unreadable ? atLine(name, count, badLine(error.reason)) : error;
        }
      }
      yield { lines, share: content.raw.offset / size };
    }
  } catch (error) {
    throw explain(name, error);
  } finally {
    await content.close();
  }
}

/** Each piece but the last ends with a line break. */
async function* wholeLines(content: Content, overflow: () => unknown): AsyncIterable<Buffer> {
  const rest: Buffer[] = [];
  let restBytes = 0;
  for (let chunk = await content.next(); chunk.length > 0; chunk = await content.next()) {
    // A CR at the very end may be half of a CRLF.
    const end = Math.max(chunk.lastIndexOf(LF), chunk.subarray(0, -1).lastIndexOf(CR)) + 1;
    if (end > 0) yield Buffer.concat([...rest.splice(0), chunk.subarray(0, end)]);
    rest.push(chunk.subarray(end));
    restBytes = end > 0 ? chunk.length - end : restBytes + chunk.length;
    if (restBytes > MAX_LINE_BYTES) throw overflow();
  }
  if (restBytes > 0) yield Buffer.concat(rest);
}

function* lineRanges(bytes: Buffer): Iterable<[start: number, end: number]> {
  const next = (byte: number, from: number): number => {
    const at = bytes.indexOf(byte, from);
    return at < 0 ? bytes.length : at;
  };
  for (let start = 0, lf = -1, cr = -1; start < bytes.length;) {
    if (lf < start) lf = next(LF, start);
    if (cr < start) cr = next(CR, start);
    const end = Math.min(lf, cr);
    yield [start, end];
    start = end + (end === cr && lf === cr + 1 ? 2 : 1);
  }
}

function tooLong(): Error {
  return badLine('It is longer than 500 MiB. Write each object on a line of its own.');
}
