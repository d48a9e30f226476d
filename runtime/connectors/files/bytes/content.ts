/**
 * A file's content: its bytes after gunzip, and after conversion to UTF-8 unless they are UTF-8 or Windows-1252 as they
 * are. So an ASCII byte in it is always that character, and records can be found without decoding. Offsets in
 * positions count these bytes.
 */
import { type Charset, encodingFromStart, loadIconv, nativeCharset } from './encodings.js';
import { Gunzip, GzipCutShort } from './gunzip.js';
import { FileChanged, RawFile } from './raw-file.js';

/** Reaches past the mark of a tar archive. */
const START_BYTES = 264;
const MAX_CARRIED_BYTES = 2 ** 20;
const EMPTY = Buffer.alloc(0);

type Chunks = () => Promise<Buffer>;

export { GzipCutShort };

export class Content {
  readonly raw: RawFile;
  /** What a byte-order mark or the `encoding` option says about the bytes that `next` gives. */
  charset: Charset | undefined;
  gzipped = false;
  private converted = false;
  private chunks: Chunks;
  private offset = 0;
  private unread: Buffer = EMPTY;
  private gunzip: Gunzip | undefined;

  constructor(
    path: string,
    private readonly chunkBytes: number,
    /** A program that writes at its own offset leaves zeros at the start of a file that was emptied under it. */
    private readonly skipsHole = false,
  ) {
    this.raw = new RawFile(path);
    this.chunks = () => this.raw.next(chunkBytes);
  }

  /** Whether reaching an offset takes reading all that comes before it. */
  get isUnpacked(): boolean {
    return this.gzipped || this.converted;
  }

  async open(encodingOption: string | undefined): Promise<void> {
    let start = await this.raw.readAt(0, START_BYTES);
    this.gzipped = start[0] === 0x1f && start[1] === 0x8b;
    if (this.skipsHole && isHole(start)) {
      await this.raw.skipHole();
      start = await this.raw.readAt(0, START_BYTES);
    }
    if (this.gzipped) {
      const gunzip = (this.gunzip = new Gunzip(this.raw, this.chunkBytes));
      this.chunks = () => gunzip.next();
      start = await this.take(START_BYTES);
      if (this.skipsHole && isHole(start)) start = await this.takeAfterHole(start);
      this.unread = Buffer.concat([start, this.unread]);
      this.offset = 0;
    }
    const encoding = encodingFromStart(start, encodingOption);
    if (encoding === undefined) return;
    this.charset = nativeCharset(encoding);
    if (this.charset) return;
    this.charset = /^utf/i.test(encoding) ? 'utf-8' : 'converted';
    this.converted = true;
    this.chunks = await this.convert(encoding, this.chunks);
  }

  /** Empty at the present end of the file. */
  async next(): Promise<Buffer> {
    const chunk = this.unread.length > 0 ? this.unread : await this.chunks();
    this.unread = chunk.length > this.chunkBytes ? chunk.subarray(this.chunkBytes) : EMPTY;
    this.offset += chunk.length - this.unread.length;
    return chunk.subarray(0, this.chunkBytes);
  }

  /** Fewer bytes only at the end of the file. */
  async take(lengthBytes: number): Promise<Buffer> {
    const chunks: Buffer[] = [];
    let missing = lengthBytes;
    while (missing > 0) {
      const chunk = await this.next();
      if (chunk.length === 0) break;
      chunks.push(chunk.subarray(0, missing));
      if (chunk.length > missing) {
        this.unread = Buffer.concat([chunk.subarray(missing), this.unread]);
        this.offset -= chunk.length - missing;
      }
      missing -= chunk.length;
    }
    return Buffer.concat(chunks);
  }

  /**
   * Goes to `offset` from the start, and gives up to `edgeBytes` from either end of what it passed. O(1) for a plain
   * file; one that is gzipped or converted is read up to there.
   */
  async skipTo(offset: number, edgeBytes: number): Promise<{ head: Buffer; tail: Buffer }> {
    const length = Math.min(offset, edgeBytes);
    let head: Buffer;
    let tail: Buffer;
    if (this.isUnpacked) {
      tail = head = await this.take(length);
      while (this.offset < offset) {
        const passed = await this.take(Math.min(offset - this.offset, this.chunkBytes));
        if (passed.length === 0) throw new FileChanged();
        tail = lastBytes(tail, passed, length);
      }
    } else {
      head = await this.raw.readAt(0, length);
      tail = offset === length ? head : await this.raw.readAt(offset - length, length);
      this.raw.seek((this.offset = offset), tail);
    }
    if (tail.length < length) throw new FileChanged();
    return { head, tail };
  }

  async close(): Promise<void> {
    this.gunzip?.close();
    await this.raw.close();
  }

  private async takeAfterHole(chunk: Buffer): Promise<Buffer> {
    while (chunk.length > 0 && chunk.equals(Buffer.alloc(chunk.length))) chunk = await this.next();
    const filled = chunk.subarray(chunk.findIndex((byte) => byte !== 0));
    this.unread = Buffer.concat([filled, this.unread]);
    return this.take(START_BYTES);
  }

  private async convert(encoding: string, source: Chunks): Promise<Chunks> {
    const decoder = (await loadIconv()).getDecoder(encoding as 'utf8', { stripBOM: false });
    let carried = this.unread;
    this.unread = EMPTY;
    let halfPair = '';
    return async () => {
      for (;;) {
        const fresh = await source();
        const chunk = Buffer.concat([carried, fresh]);
        if (chunk.length === 0) return EMPTY;
        // iconv-lite garbles a GB18030 character that comes in pieces. No code page has a byte below '0' inside one.
        const cut = chunk.findLastIndex((byte) => byte < 0x30) + 1;
        const isLongRun = cut === 0 && chunk.length > MAX_CARRIED_BYTES;
        const end = fresh.length === 0 || isLongRun ? chunk.length : cut;
        carried = Buffer.from(chunk.subarray(end));
        let text = halfPair + decoder.write(chunk.subarray(0, end));
        halfPair = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
        if (halfPair) text = text.slice(0, -1);
        if (text) return Buffer.from(text);
      }
    };
  }
}

/** No encoding starts with four zeros. */
function isHole(start: Buffer): boolean {
  return start.length >= 4 && start.readUInt32LE(0) === 0;
}

/** The last `length` bytes of the two together, as a copy that keeps neither alive. */
export function lastBytes(earlier: Buffer, later: Buffer, length: number): Buffer {
  const fromEarlier = Math.max(0, Math.min(earlier.length, length - later.length));
  return Buffer.concat([
    earlier.subarray(earlier.length - fromEarlier),
    later.subarray(Math.max(0, later.length - length)),
  ]);
}
