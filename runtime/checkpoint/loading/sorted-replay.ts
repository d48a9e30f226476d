/**
 * Fills a backend on disk in the order in which it keeps its keys. Each key is then put together once and written once,
 * and so is each page. In the order of the log, every round of eviction would write nearly all pages again.
 */
import { ByteReader } from '../../codec/bytes.js';
import { KeyBuffer } from '../../codec/key.js';
import type { Backend } from '../../state/backend.js';
import { NO_SLOT } from '../../state/keys/key-table.js';
import type { ActorReplay } from './actor-replay.js';
import type { SortedRun } from './record-sorter.js';

const BYTES_PER_STEP = 2 ** 16;

/** It pauses now and then, within a large key too, so that the backend can keep up. */
export function* replaySorted(
  runs: Iterable<SortedRun>,
  actors: readonly ActorReplay[],
  backend: Backend,
): Generator<void, void> {
  const reader = new ByteReader();
  const key = new KeyBuffer();
  /** Returns the first record that it leaves to the next step. */
  const step = ({ starts, endsKey, isFresh }: SortedRun, first: number): number => {
    let record = first;
    for (let bytes = 0, slot = NO_SLOT; record < starts.length && bytes < BYTES_PER_STEP; record++) {
      reader.at = starts[record];
      const actor = actors[reader.varint()];
      const state = actor.state!;
      const keyLength = reader.varint();
      if (slot === NO_SLOT) {
        key.setBytes(reader.bytes, reader.at, keyLength);
        const isNew = isFresh && (record === 0 || endsKey[record - 1] === 1);
        slot = isNew ? state.slotForNew(key) : state.slotFor(key);
        // One record may empty the key, and the next fill it.
        state.pin(slot);
      }
      reader.at += keyLength;
      actor.apply(slot, reader);
      bytes += reader.at - starts[record];
      if (endsKey[record] === 0 && bytes < BYTES_PER_STEP) continue;
      state.unpin(slot);
      if (endsKey[record] === 1 && state.table.isUsed(slot)) backend.putAway(state, slot);
      slot = NO_SLOT;
    }
    return record;
  };

  for (const run of runs) {
    reader.open(run.bytes);
    if (!run.isFresh) yield backend.flush();
    for (let record = 0; record < run.starts.length; yield) record = step(run, record);
  }
  yield backend.flush();
}
