/** Where a record lies in the bytes of a state chunk. */
import type { Bytes } from '../../codec/bytes.js';

/** Is shown each record, in the order of the log. */
export interface RecordObserver {
  /** `actor` is its place in the catalog, and `hash` that of the key. The operations begin at `opsStart`. */
  see(actor: number, hash: number, bytes: Bytes, start: number, opsStart: number, end: number): void;
}
