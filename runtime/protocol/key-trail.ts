/**
 * Which keys a thread is running, in shared memory, so that the host can name one when the thread is stuck or dead.
 * Copying each key would slow short turns down. So the thread copies a whole batch, and a turn stores only its place in it.
 */
import { type Bytes, copyShared } from '../codec/bytes.js';
import type { KeyRef } from '../codec/key.js';
import { type Frame, keyOfFrameAt } from '../transport/frame.js';

const BATCH_BYTES = 2 ** 16;
/** More than an error shows of a key. A note is a length, and then up to this many bytes. */
const KEY_BYTES = 124;
const NOTE_BYTES = 4 + KEY_BYTES;

/** The first cell is where the turn's frame starts, or one of these. The second is where the copy of the batch starts. */
const UNKNOWN = -1;
const NOTED = -2;
const CELL_BYTES = 8;

export class KeyTrail {
  /** A turn for a frame of the batch sets `cursor[0]` to the frame's `start`. */
  readonly cursor: Int32Array;
  private readonly batch: Bytes;
  /** That of the running turn, and then one for each actor. */
  private readonly notes: Int32Array;

  static bytesFor(actors: number): number {
    return CELL_BYTES + BATCH_BYTES + (1 + actors) * NOTE_BYTES;
  }

  constructor(memory: SharedArrayBuffer, at: number, actors: number) {
    this.cursor = new Int32Array(memory, at, 2);
    this.batch = Buffer.from(memory, at + CELL_BYTES, BATCH_BYTES) as Bytes;
    this.notes = new Int32Array(memory, at + CELL_BYTES + BATCH_BYTES, ((1 + actors) * NOTE_BYTES) / 4);
  }

  /** Shows the frames that come next, up to `end`. */
  showBatch({ bytes, next }: Frame, end: number): void {
    this.cursor[0] = UNKNOWN;
    this.cursor[1] = next;
    copyShared(bytes.subarray(next, Math.min(end, next + BATCH_BYTES)), this.batch, 0);
  }

  /** For a turn whose key is not in the batch. */
  showKey(key: KeyRef): void {
    this.note(0, key);
    this.cursor[0] = NOTED;
  }

  showOldestPending(actor: number, key: KeyRef): void {
    this.note(1 + actor, key);
  }

  /** It means something only while the thread is in a turn. */
  get runningKey(): string | undefined {
    const [start, base] = this.cursor;
    if (start === NOTED) return this.noted(0);
    return start < base ? undefined : keyOfFrameAt(this.batch, start - base);
  }

  oldestPendingKey(actor: number): string {
    return this.noted(1 + actor);
  }

  private note(index: number, { view, keyAt, keyLength }: KeyRef): void {
    const { notes } = this;
    const length = Math.min(keyLength, KEY_BYTES);
    let word = (index * NOTE_BYTES) / 4;
    notes[word++] = length;
    for (let at = 0; at < length; at += 4) notes[word++] = view.getInt32(keyAt + at, true);
  }

  private noted(index: number): string {
    const { notes } = this;
    const start = notes.byteOffset + index * NOTE_BYTES + 4;
    return Buffer.from(notes.buffer, start, notes[(index * NOTE_BYTES) / 4]).toString();
  }
}
