/** A backend that keeps the state of one thread on disk. */
import type { Backing } from './backing.js';
import type { KeyedState } from './keyed-state.js';

export interface Backend extends SortRoom {
  attach(state: KeyedState): Backing;
  /** While true, nothing but `step` may touch state. */
  readonly isBlocked: boolean;
  /** Does a bounded amount of upkeep between turns. Returns whether it did any. */
  step(): boolean;
  /** For a load: moves a key to disk. It must not be used again until the block that the next `flush` begins is over. */
  putAway(state: KeyedState, slot: number): void;
  flush(): void;
  /**
   * If it has opened kept files, this brings back what was in memory beside them, and returns the notes that `keep` was
   * given. It pauses now and then. Otherwise it returns undefined, and the backend is empty.
   */
  takeOver(): Generator<void, unknown>;
  /** In place of `close`: leaves files that a later backend can take over. Undefined if that cannot be done. */
  keep(notes: unknown): Promise<KeptFiles | undefined>;
  close(): Promise<void>;
}

/** What a sort may use. */
export interface SortRoom {
  /** How much it may sort in memory at a time. */
  readonly runBytes: number;
  openSpill(): Spill;
}

/** A temporary file. */
export interface Spill {
  /** Returns where the bytes start. */
  append(bytes: Uint8Array): number;
  /** Fills `target`. */
  read(start: number, target: Uint8Array): void;
  remove(): void;
}

export type Checksum = readonly [bytes: number, crc: number];

/** The files that one thread has left. */
export interface KeptFiles {
  readonly database: Checksum;
  readonly memory: Checksum;
}
