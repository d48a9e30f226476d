/**
 * One thread's LMDB file. It is a working store and never the record of truth, so it is never synced.
 * All writes go through asynchronous batches: a thread that is ended inside a synchronous transaction hangs for good.
 */
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open, type RootDatabase } from 'lmdb';
import { allocate, asBytes, ByteReader, type Bytes, ByteWriter, NO_BYTES } from '../../codec/bytes.js';
import { cannotWrite } from './working-file.js';

/** LMDB's own limit. */
const MAX_KEY_BYTES = 1978;
/** A scratch buffer that has held more gives its memory back. */
const MAX_KEPT_BYTES = 2 ** 16;

const OPTIONS = {
  noSubdir: true,
  keyEncoding: 'binary',
  encoding: 'binary',
  noSync: true,
  overlappingSync: false,
  // By default lmdb starts on a long batch before it is complete, and waits for the rest for ever if the thread ends.
  batchStartThreshold: Infinity,
  // It makes a promise that no one can catch, so a full disk would kill the thread before `batch` can say why.
  eventTurnBatching: false,
} as const;

export class Database {
  private readonly key = new ByteWriter(MAX_KEY_BYTES);
  private readonly lmdb: RootDatabase<Uint8Array, Uint8Array>;
  private readonly path: string;
  /** By length: views of `key`, because making one costs as much as a lookup in the cache. `key` never grows. */
  private readonly keyViews: Bytes[] = [];
  private readonly peeked = new ByteReader();
  /** The buffer that lmdb lent last, and a plain view of all of it. */
  private lent: Uint8Array = NO_BYTES;
  private lentWhole = NO_BYTES;
  private closing: Promise<void> | undefined = undefined;

  constructor(folder: string, thread: number) {
    this.path = databasePath(folder, thread);
    try {
      mkdirSync(folder, { recursive: true });
      // A kept one may be a link, which another system shares.
      rmSync(`${this.path}-lock`, { recursive: true, force: true });
      // LMDB would map a sparse lock file, and touching that on a full disk is a SIGBUS.
      writeFileSync(`${this.path}-lock`, Buffer.alloc(2 ** 15));
      this.lmdb = open({ ...OPTIONS, path: this.path });
    } catch (cause) {
      throw cannotWrite(this.path, cause);
    }
  }

  get isOpen(): boolean {
    return this.closing === undefined;
  }

  /** Where to build the key for the next call. */
  newKey(): ByteWriter {
    this.key.at = 0;
    return this.key;
  }

  /** Opens `reader` on the key's value, in a buffer that the next read reuses. Returns false if there is none. */
  peek(reader: ByteReader): boolean {
    const value = this.lmdb.getBinaryFast(this.keyView());
    if (!value) return false;
    // Only its `length` property, which lmdb overrides, says where the value ends.
    if (value !== this.lent) this.lentWhole = asBytes(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
    this.lent = value;
    reader.open(this.lentWhole, value.length);
    return true;
  }

  /** As `peek`, but on a copy in `scratch`. */
  read(reader: ByteReader, scratch: ByteWriter): boolean {
    const { peeked } = this;
    if (!this.peek(peeked)) return false;
    openCopy(reader, scratch, peeked.bytes, 0, peeked.end);
    return true;
  }

  /** Up to `limit` keys from `start` on that begin with `prefix`. */
  keys(prefix: Uint8Array, start: Uint8Array, limit: number): Buffer[] {
    const end = Buffer.concat([prefix, allocate(MAX_KEY_BYTES - prefix.length).fill(0xff)]);
    return Array.from(this.lmdb.getKeys({ start, end, limit }), (key) => Buffer.from(key));
  }

  /** Only inside `batch`. The value must stay unchanged until that has resolved. Without one, it deletes. */
  write(value: Uint8Array | undefined): void {
    void (value ? this.lmdb.put(this.keyView(), value) : this.lmdb.remove(this.keyView()));
  }

  /** Resolves once reads see the writes. */
  async batch(writes: () => void): Promise<void> {
    try {
      await this.lmdb.batch(writes);
    } catch (error) {
      // The reason is in a second promise, which would otherwise be an unhandled rejection.
      const reason = (error as { commitError?: Promise<unknown> }).commitError;
      throw cannotWrite(this.path, await (reason?.catch((cause: unknown) => cause) ?? error));
    }
    if (!this.closing) this.lmdb.resetReadTxn();
  }

  deleteAll(keys: readonly Uint8Array[]): Promise<void> {
    return this.batch(() => keys.forEach((key) => void this.lmdb.remove(key)));
  }

  close(): Promise<void> {
    return (this.closing ??= this.lmdb.close());
  }

  private keyView(): Bytes {
    const { key } = this;
    return (this.keyViews[key.at] ??= key.written());
  }
}

export function databasePath(folder: string, thread: number): string {
  return join(folder, `${thread}.mdb`);
}

/** Opens `reader` on a copy of some bytes, which it puts in `scratch`. */
export function openCopy(reader: ByteReader, scratch: ByteWriter, bytes: Bytes, start: number, end: number): void {
  if (scratch.capacity > MAX_KEPT_BYTES) scratch.discard(scratch.at);
  scratch.at = 0;
  scratch.raw(bytes, start, end);
  reader.open(scratch.bytes, scratch.at);
}
