/** Room for the keys that are too long for an entry of the key table. Freed room is reused for keys of the same size. */
import { ByteWriter } from '../../codec/bytes.js';
import { type KeyRef, paddedLength } from '../../codec/key.js';

export class KeyArena {
  readonly memory = new ByteWriter(256);
  /** By padded length: the first free place, each of which holds the next. */
  private readonly firstFree = new Map<number, number>();

  /** Returns where the key now lies. */
  store({ view, keyAt, keyLength }: KeyRef): number {
    const { memory } = this;
    const length = paddedLength(keyLength);
    let at = this.firstFree.get(length) ?? -1;
    if (at >= 0) {
      this.firstFree.set(length, memory.view.getInt32(at, true));
    } else {
      memory.reserve(length);
      at = memory.at;
      memory.at += length;
    }
    for (let offset = 0; offset < length; offset += 4) {
      memory.view.setInt32(at + offset, view.getInt32(keyAt + offset, true), true);
    }
    return at;
  }

  holds(start: number, view: DataView, keyAt: number, length: number): boolean {
    const own = this.memory.view;
    for (let offset = 0; offset < length; offset += 4) {
      if (own.getInt32(start + offset, true) !== view.getInt32(keyAt + offset, true)) return false;
    }
    return true;
  }

  free(at: number, keyLength: number): void {
    const length = paddedLength(keyLength);
    this.memory.view.setInt32(at, this.firstFree.get(length) ?? -1, true);
    this.firstFree.set(length, at);
  }
}
