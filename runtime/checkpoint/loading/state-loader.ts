/** Replays a checkpoint into the state of one thread, and brings it up to the versions that the app declares. */
import { KeyloomError, messageOf, show } from '../../../actors/checks/errors.js';
import { ByteReader } from '../../codec/bytes.js';
import { type GroupRange, KeyBuffer } from '../../codec/key.js';
import type { StoredCodec } from '../../codec/stored/stored-codec.js';
import type { Backend } from '../../state/backend.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { orderOf } from '../../state/keys/key-table.js';
import { visitAll } from '../../state/sweeps/key-walk.js';
import type { Folder } from '../folder/folder.js';
import { ChunkKind, readChunks } from '../log/chunk.js';
import type { CatalogActor, Checkpoint, Extent } from '../log/format.js';
import type { RecordObserver } from '../log/records.js';
import type { Shares } from '../log/segment-log.js';
import { ActorReplay } from './actor-replay.js';
import { RecordSorter } from './record-sorter.js';
import { replaySorted } from './sorted-replay.js';

/** The extents that hold some key groups, narrowed to those. */
export function extentsFor({ parts }: Checkpoint, groups: GroupRange): Extent[] {
  return parts
    .flatMap((part) => part.state)
    .flatMap((extent) => {
      const from = Math.max(extent.from, groups.from);
      const to = Math.min(extent.to, groups.to);
      return from < to ? [{ ...extent, from, to }] : [];
    });
}

/** Pauses after each chunk and each migrated key, so that a backend on disk can keep up. Returns what it has read. */
export function* loadState(
  folder: Folder,
  checkpoint: Checkpoint,
  groups: GroupRange,
  states: readonly KeyedState[],
  codec: StoredCodec,
  backend: Backend | undefined,
  observer?: RecordObserver,
): Generator<void, Shares> {
  const actors = checkpoint.catalog.map(
    (stored) =>
      new ActorReplay(
        stored,
        states.find(({ actor }) => actor === stored.name),
        codec,
      ),
  );
  const extents = extentsFor(checkpoint, groups);
  const logBytes = extents.reduce((sum, { start, end }) => sum + end - start, 0);
  const sorter = backend && new RecordSorter(backend, logBytes);
  let shares: Shares;
  try {
    shares = yield* readRecords(folder, extents, actors, sorter, observer);
    if (sorter) yield* replaySorted(sorter.runs(), actors, backend);
  } finally {
    sorter?.close();
  }
  for (const { stored, state } of actors) if (state) yield* migrate(stored, state);
  return shares;
}

/** Gives each record to `sorter`, or applies it if there is none. */
function* readRecords(
  folder: Folder,
  extents: readonly Extent[],
  actors: readonly ActorReplay[],
  sorter: RecordSorter | undefined,
  observer: RecordObserver | undefined,
): Generator<void, Shares> {
  const shares = actors.map(() => 0);
  const reader = new ByteReader();
  const key = new KeyBuffer();
  for (const extent of extents) {
    for (const { kind, group, payload } of readChunks(folder, extent)) {
      if (kind !== ChunkKind.state || group < extent.from || group >= extent.to) continue;
      for (reader.open(payload); reader.at < reader.end;) {
        const start = reader.at;
        const actor = reader.varint();
        const replay = actors[actor];
        const { state } = replay;
        const keyLength = reader.varint();
        key.setBytes(payload, reader.at, keyLength);
        const opsStart = (reader.at += keyLength);
        if (state && !sorter) replay.apply(state.slotFor(key), reader);
        else replay.pass(reader);
        if (state) sorter?.add(orderOf(key.hash, state.backing!.seed), payload, start, opsStart, reader.at);
        shares[actor] += reader.at - start;
        observer?.see(actor, key.hash, payload, start, opsStart, reader.at);
      }
      yield;
    }
  }
  return shares;
}

/** It runs once all is loaded, so that `migrate` sees each live entry once, and none that a later record replaced. */
function* migrate({ keyed }: CatalogActor, state: KeyedState): Generator<void, void> {
  const outdated = state.columns.flatMap((column) => {
    const version = keyed.find(({ name }) => name === column.name)?.version ?? column.spec.version;
    return version < column.spec.version ? [{ column, version }] : [];
  });
  const migrateKey = (slot: number): void => {
    for (const { column, version } of outdated) {
      try {
        if (column.expiry?.hidesExpired) state.handles.removeExpired(column);
        state.handles.rewrite(column, (stored) => {
          const value = column.spec.migrate!(stored, version);
          if (value === undefined) throw new Error('It returned undefined. Return the new value');
          // It may have changed `stored` in place, or given one object for many keys.
          return state.settings.codec.adopt(value, undefined, 'The result');
        });
      } catch (error) {
        throw new KeyloomError(
          'MIGRATION_FAILED',
          `migrate of state ${show(column.label)} in actor ${show(state.actor)} failed for key ${show(state.table.textOf(slot))}, ` +
            `stored in version ${version}: ${messageOf(error)}. The checkpoint is unchanged: fix migrate, and start again.`,
          { cause: error },
        );
      }
    }
  };
  if (outdated.length > 0) yield* visitAll(state, (slot) => state.within(slot, () => migrateKey(slot)));
}
