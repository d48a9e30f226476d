/**
 * The accumulators of one key's panes, by number. They are in a map, so that a checkpoint costs by what has changed. But
 * the latest that are numbers are in a short ring, which is changed in place and costs a fraction of that.
 */
import { mapState, type StateDescriptor, valueState } from '../../state/descriptors.js';
import type { MapState, ValueState } from '../../state/handles.js';
import type { AccumulatorVersion } from '../accumulator-version.js';
import { ON_END, type WindowExtras } from '../intake.js';

const MIN_RING = 4;
const MAX_RING = 64;
/** Panes that senders have filled ahead of the watermark. */
const SPARE_PANES = 3;

/** Null for no pane, and true for one that is in the map. A migration leaves what is no number in an array of one. */
type Slot<A> = null | true | number | [A | null];

interface StoredPanes<A> {
  readonly panes: MapState<number, A | null>;
  /** Its length is a power of two. It has the last panes before `ringTo`, each at its number modulo the length. */
  readonly ring: ValueState<Slot<A>[]>;
  readonly ringTo: ValueState<number>;
  /** How many slots are not null. */
  readonly inRing: ValueState<number>;
}

export function storedPanes<A>(versioned: AccumulatorVersion<A>): {
  [N in keyof StoredPanes<A>]: StateDescriptor<StoredPanes<A>[N], unknown>;
} {
  const { version, migrate } = versioned.alone;
  const migrateRing = (ring: unknown, storedVersion: number): Slot<A>[] =>
    (ring as Slot<unknown>[]).map((slot) => {
      if (slot === null || slot === true) return slot;
      const accumulator = migrate!(typeof slot === 'number' ? slot : slot[0], storedVersion);
      return typeof accumulator === 'number' ? accumulator : [accumulator];
    });
  return {
    panes: mapState<number, A | null>(versioned.alone),
    ring: valueState<Slot<A>[]>({ version, ...(migrate && { migrate: migrateRing }) }),
    ringTo: valueState<number>(),
    inRing: valueState<number>(),
  };
}

/** It works on the key of the current turn. Null stands for an accumulator that is null or undefined. */
export class PaneStore<A> {
  private readonly ringLength: number;
  /** From the turn's first look at it until the turn ends. No turn empties the store and fills it again. */
  private ring: Slot<A>[] | undefined = undefined;
  /** For each change of the ring in this turn: the index, and what it held. */
  private readonly undo: Slot<A>[] = [];
  private undoLength = 0;

  constructor(
    private readonly state: StoredPanes<A>,
    private readonly context: WindowExtras,
    panesPerWindow: number,
  ) {
    const wanted = 2 ** Math.ceil(Math.log2(panesPerWindow + SPARE_PANES));
    this.ringLength = Math.max(MIN_RING, Math.min(MAX_RING, wanted));
  }

  isEmpty(): boolean {
    return !(this.state.inRing.value()! > 0) && this.state.panes.isEmpty();
  }

  get(pane: number): A | null | undefined {
    const ring = this.ringOf(pane);
    const slot = ring ? ring[pane & (ring.length - 1)] : true;
    if (typeof slot === 'number') return slot as A;
    if (slot === null) return undefined;
    return slot === true ? this.state.panes.get(pane) : slot[0];
  }

  put(pane: number, accumulator: A | null): void {
    const { panes, ringTo } = this.state;
    const isNumber = typeof accumulator === 'number';
    const to = ringTo.value();
    if (to === undefined) {
      if (isNumber && panes.isEmpty()) this.openRing(pane);
    } else if (pane >= to) this.turnRing(to, pane + 1);
    const ring = this.ringOf(pane);
    const old = ring && this.replace(ring, pane, isNumber ? accumulator : true);
    if (!ring || !isNumber) panes.put(pane, accumulator);
    else if (old === true) panes.remove(pane);
  }

  remove(pane: number): void {
    const { state } = this;
    const ring = this.ringOf(pane);
    if (!ring || this.replace(ring, pane, null) === true) state.panes.remove(pane);
    if (state.inRing.value() !== 0 || !state.panes.isEmpty()) return;
    state.ring.clear();
    state.ringTo.clear();
    state.inRing.clear();
  }

  commit(): void {
    this.ring = undefined;
    this.undoLength = 0;
  }

  rollback(): void {
    const { undo, ring } = this;
    for (let at = this.undoLength - 2; at >= 0; at -= 2) ring![undo[at] as number] = undo[at + 1];
    this.commit();
  }

  /** Undefined unless it covers the pane. */
  private ringOf(pane: number): Slot<A>[] | undefined {
    const to = this.state.ringTo.value();
    if (to === undefined || pane >= to) return undefined;
    const ring = this.ring ?? this.hold(this.state.ring.value()!);
    return pane >= to - ring.length ? ring : undefined;
  }

  private hold(ring: Slot<A>[]): Slot<A>[] {
    this.context[ON_END](this);
    return (this.ring = ring);
  }

  private openRing(pane: number): void {
    const { ring, ringTo, inRing } = this.state;
    const slots: Slot<A>[] = [];
    for (let index = 0; index < this.ringLength; index++) slots.push(null);
    ring.update(this.hold(slots));
    ringTo.update(pane + 1);
    inRing.update(0);
  }

  /** The panes that it no longer covers move to the map. */
  private turnRing(from: number, to: number): void {
    const ring = this.ringOf(from - 1)!;
    for (let pane = from - ring.length; pane < Math.min(from, to - ring.length); pane++) {
      const old = this.replace(ring, pane, null);
      if (old !== null && old !== true) this.state.panes.put(pane, typeof old === 'number' ? (old as A) : old[0]);
    }
    this.state.ringTo.update(to);
  }

  private replace(ring: Slot<A>[], pane: number, slot: Slot<A>): Slot<A> {
    const { inRing } = this.state;
    const index = pane & (ring.length - 1);
    const old = ring[index];
    if (old === slot) return old;
    this.undo[this.undoLength++] = index;
    this.undo[this.undoLength++] = old;
    ring[index] = slot;
    if (old === null || slot === null) inRing.update(inRing.value()! + (old === null ? 1 : -1));
    return old;
  }
}
