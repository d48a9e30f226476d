/** Where each declared state of an actor sits in a row. */
import type { ActorSpec } from '../../../actors/actor.js';
import { MAX_NAME_BYTES } from '../../../actors/checks/limits.js';
import { isKeyed, type StateSpec } from '../../../actors/state/descriptors.js';
import { StateSites } from '../../codec/stored/stored-codec.js';
import { Expiry, type ExpiryTime } from './expiry.js';
import { LAST_COLUMN_BIT } from './flags.js';

export type NamedState = StateSpec & { readonly name: string };
export type Shape = 'scalar' | 'list' | 'map';

export interface Column {
  readonly name: string;
  /** What errors call it, and its value. */
  readonly label: string;
  readonly path: string;
  readonly spec: StateSpec;
  readonly shape: Shape;
  /** Its number in stored records. */
  readonly index: number;
  /** A scalar with a TTL keeps its timestamp in the next cell. */
  readonly cell: number;
  readonly bit: number;
  readonly expiry: Expiry | undefined;
  readonly sites: StateSites;
}

/** The state in which an actor with `order: 'event-time'` keeps the messages that wait for the watermark. */
export const WAITING_MAIL = '(waiting mail)';
/** Of the timers that release them. It is longer than any tag that a handler may use. */
export const RELEASE_TAG = WAITING_MAIL.padEnd(MAX_NAME_BYTES + 1);

/** Sorted by name, so that reordering declarations changes nothing that is stored. */
export function keyedStatesOf({ states, definition }: ActorSpec): NamedState[] {
  const keyed = states.filter(({ stateKind }) => isKeyed(stateKind));
  if (definition.order === 'event-time') keyed.push({ name: WAITING_MAIL, stateKind: 'map', version: 1 });
  return keyed.sort((a, b) => (a.name < b.name ? -1 : 1));
}

function shapeOf(kind: StateSpec['stateKind']): Shape {
  return kind === 'list' || kind === 'map' ? kind : 'scalar';
}

export function layOutColumns(states: readonly NamedState[], time: ExpiryTime): { columns: Column[]; stride: number } {
  let stride = 1;
  const columns = states.map((spec, index): Column => {
    const shape = shapeOf(spec.stateKind);
    const cell = stride;
    stride += shape === 'scalar' && spec.ttl ? 2 : 1;
    const bit = 1 << Math.min(index, LAST_COLUMN_BIT);
    const expiry = spec.ttl && new Expiry(spec.ttl, time);
    return {
      name: spec.name,
      label: spec.label ?? spec.name,
      path: spec.label ?? `state.${spec.name}`,
      spec,
      shape,
      index,
      cell,
      bit,
      expiry,
      sites: new StateSites(),
    };
  });
  return { columns, stride };
}
