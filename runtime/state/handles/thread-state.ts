/** The state that an actor keeps per thread and not per key: operator lists and broadcast maps. */
import { isKeyed } from '../../../actors/state/descriptors.js';
import type { ByteWriter } from '../../codec/bytes.js';
import { DROPPED } from '../../codec/stored/salvage.js';
import { entryStep, MAX_ENTRY_BYTES } from '../../codec/stored/storable.js';
import { readValues, RunWriter, type ValueRuns } from '../../codec/stored/value-runs.js';
import type { MapKey } from '../collections/entry-table.js';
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

  /** Fills an empty list or map. A state that the actor no longer declares is passed over. */
  restore(name: string, stored: ValueRuns): void {
    const values = readValues(stored, this.faults.codec);
    const list = this.lists.find((list) => list.name === name);
    const map = this.maps.find((map) => map.name === name);
    if (list) for (const item of values) list.items.pushCell(item);
    if (map) for (const key of values) map.entries.put(key as MapKey, values.next().value);
  }

  /** Its items. What cannot be stored is dropped, from the list too. */
  encodeList(list: OperatorList): ValueRuns {
    const { items } = list;
    const runs = new RunWriter();
    let index = 0;
    let kept = 0;
    const place = (): StatePlace => placeIn(list, `[${index}]`);
    for (const count = items.cellCount; index < count; index++) {
      const item = items.cellAt(index);
      const rest = this.write(runs.writer, item, place);
      if (rest === DROPPED) continue;
      if (kept < index || rest !== item) items.setCell(kept, rest);
      kept++;
      runs.breathe();
    }
    items.truncate(kept);
    return runs.finish();
  }

  /** Its keys and values by turns. What cannot be stored is dropped, from the map too. */
  encodeMap(map: BroadcastMap): ValueRuns {
    const { entries } = map;
    const runs = new RunWriter();
    const { writer } = runs;
    const dropped: MapKey[] = [];
    entries.forEach((key, value) => {
      const start = writer.at;
      this.faults.codec.write(writer, key, 'key');
      const rest = this.write(writer, value, () => placeIn(map, entryStep(key)));
      if (rest === DROPPED) {
        writer.at = start;
        dropped.push(key);
      } else if (rest !== value) entries.replace(key, rest);
      runs.breathe();
    });
    for (const key of dropped) entries.delete(key);
    return runs.finish();
  }

  /** Writes what can be stored of a value, and returns that. */
  private write(writer: ByteWriter, value: unknown, place: () => StatePlace): unknown {
    const { faults } = this;
    const start = writer.at;
    try {
      faults.codec.write(writer, value, 'value', 0, MAX_ENTRY_BYTES);
    } catch {
      value = faults.salvage(value, place());
      if (value !== DROPPED) faults.codec.write(writer, value, place().path, 0, MAX_ENTRY_BYTES);
    }
    if (isOversized(writer.at - start)) faults.noteOversized(place());
    return value;
  }

  private mapHandles(access: ThreadAccess): [string, unknown][] {
    return this.maps.map((map) => [map.name, new BroadcastMapHandle(map, access)]);
  }
}

function placeIn({ name }: OperatorList | BroadcastMap, step: string): StatePlace {
  return { state: name, key: undefined, path: `state.${name}${step}` };
}
