/** Unpacks every member of a gzip file, also those after padding, where Node's stream ends without a word. */
import { createGunzip, type Gunzip as Stream } from 'node:zlib';
import { Unreadable } from '../unreadable.js';
import type { RawFile } from './raw-file.js';

const INPUT_BYTES = 16 * 1024;
const EMPTY = Buffer.alloc(0);

/** The compressed data stops short, as while the file is still being written. */
export class GzipCutShort extends Unreadable {}

export class Gunzip {
  private stream!: Stream;
  private output!: AsyncIterator<Buffer, undefined>;
  /** The last piece that the stream was given, and the length of all of them. */
  private piece: Buffer = EMPTY;
  private fedBytes = 0;
  private closed = false;

  constructor(
    private readonly raw: RawFile,
    private readonly chunkBytes: number,
  ) {
    this.startStream(EMPTY);
  }

  /** Empty at the end. Throws `Unreadable`. */
  async next(): Promise<Buffer> {
    try {
      for (;;) {
        const { value } = await this.output.next();
        if (value) return value;
        const rest = await this.afterPadding();
        if (rest.length === 0 || this.closed) return EMPTY;
        this.startStream(rest);
      }
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      if (!code?.startsWith('Z_')) throw error;
      const reason = `Its gzip data is damaged or incomplete (${message}). Copy or compress it again.`;
      throw code === 'Z_BUF_ERROR' ? new GzipCutShort(reason) : new Unreadable(reason);
    }
  }

  close(): void {
    this.closed = true;
    this.stream.destroy();
  }

  private startStream(first: Buffer): void {
    const stream = (this.stream = createGunzip({ chunkSize: Math.max(64, Math.min(this.chunkBytes, 64 * 1024)) }));
    this.output = stream[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
    this.fedBytes = 0;
    stream.on('error', () => {});
    this.feed(stream, first).catch((error: Error) => stream.destroy(error));
  }

  /** The stream takes the next piece only once the last has been read, which bounds memory whatever the ratio. */
  private async feed(stream: Stream, first: Buffer): Promise<void> {
    // It leaves bytes untaken only at padding.
    for (let piece = first; !stream.destroyed && stream.bytesWritten === this.fedBytes; piece = EMPTY) {
      if (piece.length === 0) piece = await this.raw.next(INPUT_BYTES);
      if (piece.length === 0) return void stream.end();
      this.piece = piece;
      this.fedBytes += piece.length;
      await new Promise((resolve) => stream.write(piece, resolve));
    }
  }

  /** What follows the zeros at which the stream ended. */
  private async afterPadding(): Promise<Buffer> {
    let rest = this.piece.subarray(this.piece.length - (this.fedBytes - this.stream.bytesWritten));
    this.piece = EMPTY;
    for (; rest.length > 0 && !this.closed; rest = await this.raw.next(INPUT_BYTES)) {
      const filled = rest.findIndex((byte) => byte !== 0);
      if (filled >= 0) return rest.subarray(filled);
    }
    return EMPTY;
  }
}
