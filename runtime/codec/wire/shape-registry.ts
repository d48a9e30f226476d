/** The shapes (lists of field names) that have an id on the wire. It lives in shared memory, and only grows. */
import { MAX_SHAPES } from '../shapes.js';

const ENTRY_BYTES = 1024;
/** Cell 0 counts the claimed entries. Cell 1 + id is the length of an entry, set once its bytes are written. */
const CELL_BYTES = 4 * (1 + MAX_SHAPES);

export class ShapeRegistry {
  private readonly cells: Int32Array;
  private readonly entries: Buffer;
  private readonly ids = new Map<string, number>();
  private scanned = 0;

  static allocate(): SharedArrayBuffer {
    return new SharedArrayBuffer(CELL_BYTES + MAX_SHAPES * ENTRY_BYTES);
  }

  constructor(memory: SharedArrayBuffer) {
    this.cells = new Int32Array(memory, 0, 1 + MAX_SHAPES);
    this.entries = Buffer.from(memory, CELL_BYTES);
  }

  /** -1 if there is no room. Two threads that race may give one shape two ids, which does no harm. */
  register(names: readonly string[]): number {
    const text = JSON.stringify(names);
    for (; this.scanned < MAX_SHAPES && Atomics.load(this.cells, 1 + this.scanned) > 0; this.scanned++) {
      this.ids.set(this.textOf(this.scanned), this.scanned);
    }
    const known = this.ids.get(text);
    if (known !== undefined) return known;
    if (Buffer.byteLength(text) > ENTRY_BYTES || Atomics.load(this.cells, 0) >= MAX_SHAPES) return -1;
    const id = Atomics.add(this.cells, 0, 1);
    if (id >= MAX_SHAPES) return -1;
    Atomics.store(this.cells, 1 + id, this.entries.write(text, id * ENTRY_BYTES));
    return id;
  }

  namesOf(id: number): string[] {
    return JSON.parse(this.textOf(id)) as string[];
  }

  private textOf(id: number): string {
    return this.entries.toString('utf8', id * ENTRY_BYTES, id * ENTRY_BYTES + Atomics.load(this.cells, 1 + id));
  }
}
