/** Ways to go over all keys of an actor, in steps, while turns go on in between. */
import { KeyBuffer } from '../../codec/key.js';
import type { Backing, Page } from '../backing.js';
import type { KeyedState } from '../keyed-state.js';
import { END_OF_ORDER, NO_SLOT, orderOf } from '../keys/key-table.js';
import { CHANGED, LIVE, ON_DISK, UNSAVED } from '../rows/flags.js';
import { UnsavedKeys } from '../unsaved-keys.js';

type Visitor = (slot: number) => void;

const KEYS_PER_PAGE = 1024;

/**
 * Visits every key that holds something from the walk's start to its end, and maybe others. With a backend on disk, a
 * key may be visited twice.
 */
export class KeyWalk {
  private nextSlot = 0;
  private nextOrder: number;
  private readonly slotLimit: number;

  constructor(private readonly state: KeyedState) {
    this.slotLimit = state.table.slotLimit;
    this.nextOrder = state.backing ? 0 : END_OF_ORDER;
  }

  get isDone(): boolean {
    return this.nextSlot === this.slotLimit && this.nextOrder === END_OF_ORDER;
  }

  /** Visits about `count` keys. Memory comes first, so that a key that moves to disk meanwhile is met there. */
  advance(count: number, visit: Visitor): void {
    const { state } = this;
    for (; count > 0 && this.nextSlot < this.slotLimit; this.nextSlot++, count--) {
      if ((state.flags.of(this.nextSlot) & (LIVE | ON_DISK)) === LIVE) visit(this.nextSlot);
    }
    if (count > 0 && this.nextOrder < END_OF_ORDER) this.nextOrder = visitDisk(state, this.nextOrder, count, visit);
  }
}

/** Visits each key whose order is from `from` up to the returned order once: about `count` of them. */
export function visitPage(state: KeyedState, from: number, count: number, visit: Visitor): number {
  const { table, backing } = state;
  if (!backing) {
    const to = table.endOfPage(from, count);
    for (const slot of table.slotsBetween(from, to)) visit(slot);
    return to;
  }
  const { keys, to } = keysOfPage(state, backing, from, count);
  for (const key of keys) visitKey(state, key, visit);
  return to;
}

/** Visits each key once, provided that no turn runs meanwhile. It pauses after each, so that a cache can make room. */
export function* visitAll(state: KeyedState, visit: Visitor): Generator<void, void> {
  const { table, backing } = state;
  if (!backing) {
    for (let slot = 0; slot < table.slotLimit; slot++) if (state.flags.of(slot) & LIVE) yield visit(slot);
    return;
  }
  for (let from = 0; from < END_OF_ORDER;) {
    const { keys, to } = keysOfPage(state, backing, from, KEYS_PER_PAGE);
    for (const key of keys) yield visitKey(state, key, visit);
    from = to;
  }
}

const keyBuffer = new KeyBuffer();

/** The keys of a page, whether they are in the cache, on disk or both. It may miss keys made since the first page. */
function keysOfPage(state: KeyedState, backing: Backing, from: number, count: number): Page {
  const { table } = state;
  if (from === 0 || !backing.unsavedKeys) backing.unsavedKeys = new UnsavedKeys(state, backing.seed);
  const onDisk = backing.page(from, count);
  const { slots, to } = backing.unsavedKeys.page(from, onDisk.to, count);
  if (to === END_OF_ORDER) backing.unsavedKeys = undefined;
  if (slots.length === 0) return onDisk;
  const unsaved = new Set(slots);
  const keys = onDisk.keys.filter((key) => {
    keyBuffer.setBytes(key, 0, key.length);
    return orderOf(keyBuffer.hash, backing.seed) < to && !unsaved.has(table.find(keyBuffer));
  });
  for (const slot of slots) {
    const { bytes, keyAt, keyLength } = table.keyOf(slot);
    keys.push(Buffer.from(bytes.subarray(keyAt, keyAt + keyLength)));
  }
  return { keys, to };
}

function visitDisk(state: KeyedState, from: number, count: number, visit: Visitor): number {
  const { keys, to } = state.backing!.page(from, count);
  for (const key of keys) visitKey(state, key, visit);
  return to;
}

/** A key that was not in the cache leaves it again, unless the visit changed it. */
function visitKey(state: KeyedState, key: Uint8Array, visit: Visitor): void {
  const { table, chunks, flags } = state;
  const wasCached = table.find(keyBuffer.setBytes(key, 0, key.length)) !== NO_SLOT;
  const slot = state.slotFor(keyBuffer);
  state.ensureLoaded(slot);
  state.pin(slot);
  try {
    if (flags.of(slot) & LIVE) visit(slot);
  } finally {
    chunks.addPins(slot, -1);
  }
  if (!wasCached && !(flags.of(slot) & (UNSAVED | CHANGED))) state.unload(slot);
}
