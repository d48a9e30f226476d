/**
 * What a synchronous turn has emitted into flows. Those run on this thread as soon as the turn has succeeded, so the
 * values wait as copies and never become bytes.
 */

/** Further emits of the turn wait as frames, which take less room. */
const MAX_HELD_BYTES = 2 ** 16;
/** About what a frame would take besides the value. */
export const OVERHEAD_BYTES = 24;

export class HeldEmit {
  output = 0;
  value: unknown = undefined;
  bytes = 0;
  timestamp = NaN;
  lateBy = 0;
}

export class HeldEmits {
  /** The first `count` are in use. They are kept for the next turn. */
  readonly items: HeldEmit[] = [];
  count = 0;
  bytes = 0;

  get hasRoom(): boolean {
    return this.bytes < MAX_HELD_BYTES;
  }

  add(output: number, value: unknown, valueBytes: number, timestamp: number, lateBy: number): void {
    const { items } = this;
    if (this.count === items.length) items.push(new HeldEmit());
    const emit = items[this.count++];
    emit.output = output;
    emit.value = value;
    emit.timestamp = timestamp;
    emit.lateBy = lateBy;
    this.bytes += emit.bytes = valueBytes + OVERHEAD_BYTES;
  }

  clear(): void {
    for (let index = 0; index < this.count; index++) this.items[index].value = undefined;
    this.count = this.bytes = 0;
  }
}
