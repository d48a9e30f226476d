/** The state of keys as it travels to the host. Entries are encoded one by one, so a view may be of any size. */
import type { ActorSpec } from '../../actors/actor.js';
import type { Timer } from '../../actors/context.js';
import { isKeyed } from '../../actors/state/descriptors.js';
import type { ByteReader, ByteWriter } from '../codec/bytes.js';
import { MAX_ENTRY_BYTES } from '../codec/stored/storable.js';
import type { StoredCodec } from '../codec/stored/stored-codec.js';

export type View = Record<string, unknown>;

/** What a state query wants: only word that the key's earlier mail is handled, its view, or that and then its timers. */
export type Wanted = 'receipt' | 'state' | 'state and timers';

export interface ShownTimers {
  readonly total: number;
  readonly earliest: readonly ShownTimer[];
}

export interface ShownTimer extends Timer {
  /** Of one that repeats. */
  readonly everyMs: number | undefined;
}

export function writeView(writer: ByteWriter, actor: ActorSpec, view: View, codec: StoredCodec): void {
  for (const { name, stateKind } of actor.states) {
    if (!isKeyed(stateKind)) continue;
    const value = view[name];
    const values =
      stateKind === 'list'
        ? (value as unknown[])
        : stateKind === 'map'
          ? [...(value as Map<unknown, unknown>)].flat()
          : [value];
    writer.varint(values.length);
    for (const item of values) codec.write(writer, item, `state.${name}`, 0, MAX_ENTRY_BYTES);
  }
}

export function readView(reader: ByteReader, actor: ActorSpec, codec: StoredCodec): View {
  const entries = actor.states.flatMap(({ name, stateKind }): [string, unknown][] => {
    if (!isKeyed(stateKind)) return [];
    const count = reader.varint();
    const read = (): unknown => codec.read(reader);
    if (stateKind === 'list') return [[name, Array.from({ length: count }, read)]];
    if (stateKind === 'map') return [[name, new Map(Array.from({ length: count / 2 }, () => [read(), read()]))]];
    return [[name, read()]];
  });
  return Object.fromEntries(entries);
}
