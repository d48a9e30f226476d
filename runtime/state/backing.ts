/** What a backend that keeps state on disk adds. The key table and its rows are then only a cache. */
import type { UnsavedKeys } from './unsaved-keys.js';

/** For one actor. */
export interface Backing {
  /** The seed under which `page` orders keys. */
  readonly seed: number;
  /** About how much memory its cached keys take. */
  readonly bytes: number;
  /** Kept here between the pages of a scan. */
  unsavedKeys: UnsavedKeys | undefined;
  /** Reads the key's state, if there is any, into the open and empty row. Returns whether there was. */
  load(slot: number): boolean;
  /** The size of the slot's objects may have changed. */
  reweigh(slot: number): void;
  /** The slot's state is about to leave memory. */
  forget(slot: number): void;
  /** About `count` of the keys on disk whose order is at least `from`: all those before `to`. */
  page(from: number, count: number): Page;
}

export interface Page {
  readonly keys: Uint8Array[];
  readonly to: number;
}
