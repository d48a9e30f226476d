/** Reads what a line gives for one state, by that state's kind. */
import { show } from '../../../actors/checks/errors.js';
import type { CatalogState } from '../../checkpoint/log/format.js';
import { checkNameLength } from '../../codec/key.js';
import { entryStep, fieldStep } from '../../codec/stored/storable.js';
import type { MapKey } from '../../state/collections/entry-table.js';
import { badLine } from './text/bad-line.js';
import { isJsonObject, timeOf } from './text/fields.js';
import { isPairs, isTag, mustBe, type ValueMaker } from './text/json-value.js';

export interface GivenEntry {
  /** Its key in a map, or its place in a list. */
  readonly key: MapKey;
  readonly value: unknown;
  readonly path: string;
}

/** A value is a list of one, or of none if it is `undefined`. */
export function entriesOf({ name, kind }: CatalogState, json: unknown, maker: ValueMaker): GivenEntry[] {
  const path = `state${fieldStep(name)}`;
  if (kind === 'map' || kind === 'broadcast') {
    const pairs = pairsIn(json, path, maker);
    if (!pairs) throw mustBe(`${path} is of kind ${kind}, so it`, 'an object or {"$map":[[key, value]]}', json);
    return pairs.map(([key, part]) => entryOf(key, part, path + entryStep(key), maker));
  }
  if (kind !== 'list' && kind !== 'operator-list')
    return [entryOf(0, json, path, maker)].filter(({ value }) => value !== undefined);
  if (!Array.isArray(json)) throw mustBe(`${path} is of kind ${kind}, so it`, 'an array', json);
  const items = json.map((part, at) => entryOf(at, part, `${path}[${at}]`, maker));
  const hole = items.find(({ value }) => value === null || value === undefined);
  if (hole) throw badLine(`${hole.path} is ${show(hole.value)}, which a list does not take. Leave it out.`);
  return items;
}

/** Returns the stamp of an entry by its key, or undefined if none is given. `count` is that of the entries. */
export function stampsOf(
  { name, kind }: CatalogState,
  json: unknown,
  count: number,
  maker: ValueMaker,
): (key: MapKey) => number | undefined {
  const path = `stamps${fieldStep(name)}`;
  if (kind === 'list' && Array.isArray(json)) {
    if (json.length === count) return (at) => timeOf(json[at as number], `${path}[${at}]`);
    throw badLine(`${path} has ${json.length} stamps for ${count} items. Give one for each, or one time for all.`);
  }
  const pairs = kind === 'map' ? pairsIn(json, path, maker) : undefined;
  if (!pairs) return () => (json === undefined ? undefined : timeOf(json, path));
  const byKey = new Map(pairs);
  return (key) => (byKey.has(key) ? timeOf(byKey.get(key), path + entryStep(key)) : undefined);
}

/** Adds the key of a map's entry to those that the map has. */
export function claimMapKey({ key, path }: GivenEntry, taken: Set<MapKey>): void {
  if (taken.has(key)) throw badLine(`${path} is given twice. Remove one.`);
  taken.add(key);
}

function entryOf(key: MapKey, json: unknown, path: string, maker: ValueMaker): GivenEntry {
  return { key, value: maker.make(json, path), path };
}

/** The keys, and the values as JSON has them. Undefined if it is no map. */
function pairsIn(json: unknown, path: string, maker: ValueMaker): [MapKey, unknown][] | undefined {
  if (!isJsonObject(json)) return undefined;
  const names = Object.keys(json);
  if (!names.some(isTag)) return names.map((name) => [mapKeyOf(name.replace(/^\$/, ''), path), json[name]]);
  if (names.length > 1 || !isPairs(json.$map)) return undefined;
  return json.$map.map(([key, value]) => [mapKeyOf(maker.make(key, path), path), value]);
}

function mapKeyOf(key: unknown, path: string): MapKey {
  if (typeof key === 'number' && !Number.isNaN(key)) return key + 0;
  if (typeof key !== 'string') throw mustBe(`A key of ${path}`, 'text or a number', key);
  checkNameLength('A map key', key);
  return key;
}
