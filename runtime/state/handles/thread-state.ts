/** The state that an actor keeps per thread and not per key: operator lists and broadcast maps. */
import { isKeyed } from '../../../actors/state/descriptors.js';
import { DROPPED } from '../../codec/stored/salvage.js';
import { entryStep, MAX_ENTRY_BYTES } from '../../codec/stored/storable.js';
import type { NamedState } from '../rows/column.js';
import { isOversized, type StateFaults, type StatePlace } from '../rows/faults.js';
import { BroadcastMap, BroadcastMapHandle } from './broadcast-map.js';
import { DeferredListHandle, OperatorList, OperatorListHandle } from './operator-list.js';
import type { ThreadAccess } from './thread-access.js';

export class ThreadState {
  readonly lists: readonly OperatorList[];
  readonly maps: readonly BroadcastMap[];

  constructor(
    states: readonly NamedState[],
    private readonly faults: StateFaults,
  ) {
    const own = states.filter(({ stateKind }) => !isKeyed(stateKind));
    this.lists = own.filter(({ stateKind }) => stateKind === 'operator-list').map(({ name }) => new OperatorList(name));
    this.maps = own.filter(({ stateKind }) => stateKind === 'broadcast').map(({ name }) => new BroadcastMap(name));
  }

  handles(access: ThreadAccess): [string, unknown][] {
    return [
      ...this.lists.map((list): [string, unknown] => [list.name, new OperatorListHandle(list, access)]),
      ...this.mapHandles(access),
    ];
  }

  /** For an async turn: its writes are collected in `writes`, to be run once it has succeeded. */
  deferredHandles(access: ThreadAccess, writes: (() => void)[]): [string, unknown][] {
    const lists = this.lists.map((list): [string, unknown] => {
      const copy = (item: unknown, index: number): unknown =>
        this.faults.copyForTurn(item, access.writes.areChecked, () => placeIn(list, `[${index}]`));
      return [list.name, new DeferredListHandle(list, access, writes, copy)];
    });
    return [...lists, ...this.mapHandles(access)];
  }

  /** Its items. What cannot be stored is dropped, from the list too. */
  encodeList(list: OperatorList): Uint8Array[] {
    const { items } = list;
    const encoded = items.map((item, index) =>
      this.encode(item, () => placeIn(list, `[${index}]`), (rest) => (items[index] = rest)),
    );
    if (encoded.includes(undefined)) list.items = items.filter((item) => item !== DROPPED);
    return encoded.filter((bytes) => bytes !== undefined);
  }

  /** Its keys and values by turns. What cannot be stored is dropped, from the map too. */
  encodeMap(map: BroadcastMap): Uint8Array[] {
    const { entries } = map;
    return [...entries].flatMap(([key, value]) => {
      const bytes = this.encode(value, () => placeIn(map, entryStep(key)), (rest) => entries.set(key, rest));
      if (!bytes) entries.delete(key);
      return bytes ? [this.faults.codec.encode(key, 'key'), bytes] : [];
    });
  }

  private encode(value: unknown, place: () => StatePlace, keep: (rest: unknown) => void): Uint8Array | undefined {
    const { faults } = this;
    let bytes: Uint8Array;
    try {
      bytes = faults.codec.encode(value, 'value', MAX_ENTRY_BYTES);
    } catch {
      const rest = faults.salvage(value, place());
      keep(rest);
      if (rest === DROPPED) return undefined;
      bytes = faults.codec.encode(rest, place().path, MAX_ENTRY_BYTES);
    }
    if (isOversized(bytes.length)) faults.noteOversized(place());
    return bytes;
  }

  private mapHandles(access: ThreadAccess): [string, unknown][] {
    return this.maps.map((map) => [map.name, new BroadcastMapHandle(map, access)]);
  }
}

function placeIn({ name }: OperatorList | BroadcastMap, step: string): StatePlace {
  return { state: name, key: undefined, path: `state.${name}${step}` };
}
