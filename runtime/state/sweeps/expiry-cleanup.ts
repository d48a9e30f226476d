/** Removes the expired entries that no one reads, in passes over all keys of an actor. */
import type { TtlSpec } from '../../../actors/state/ttl.js';
import type { KeyedState } from '../keyed-state.js';
import type { Column } from '../rows/column.js';
import type { Expiry } from '../rows/expiry.js';
import { KeyWalk } from './key-walk.js';

/** A pass costs by all keys, so one is started at most this often in the life of an entry. */
const PASSES_PER_LIFETIME = 4;
const KEYS_PER_STEP = 256;
/** Nothing is evicted during a cut, so its pass may add only this much to a cache. The rest follows between turns. */
const MAX_SNAPSHOT_BYTES = 2 ** 24;

export class ExpiryCleanup {
  private readonly sweepers: readonly Sweeper[];

  /** `onChange` is called when something may have been removed. */
  constructor(state: KeyedState, onChange: () => void) {
    const bySettings = new Map<string, Expiring[]>();
    for (const column of state.columns) {
      const { expiry } = column;
      if (!expiry) continue;
      const settings = [expiry.spec.checksPerMessage, expiry.spec.inBackground, expiry.spec.atSnapshot].join();
      bySettings.set(settings, [...(bySettings.get(settings) ?? []), { column, expiry, lastPassAt: -Infinity }]);
    }
    this.sweepers = [...bySettings.values()].map((states) => new Sweeper(state, states, onChange));
  }

  /** The processing time at which background cleanup will have work. */
  get nextDueAt(): number {
    return this.sweepers.reduce((earliest, sweeper) => Math.min(earliest, sweeper.nextDueAt), Infinity);
  }

  afterMessages(count: number): void {
    for (const sweeper of this.sweepers) {
      const checks = count * sweeper.settings.checksPerMessage;
      if (checks > 0) sweeper.advance(checks);
    }
  }

  /** Returns whether there was work. */
  stepInBackground(): boolean {
    let hasWorked = false;
    for (const sweeper of this.sweepers) {
      if (sweeper.settings.inBackground || sweeper.owesSnapshot)
        hasWorked = sweeper.advance(KEYS_PER_STEP) || hasWorked;
    }
    return hasWorked;
  }

  /** Only state without background cleanup needs it, and pays with a pause. */
  beforeSnapshot(): void {
    for (const sweeper of this.sweepers) {
      if (sweeper.settings.atSnapshot && !sweeper.settings.inBackground) sweeper.sweepForSnapshot();
    }
  }
}

interface Expiring {
  readonly column: Column;
  readonly expiry: Expiry;
  /** When its last pass began, in the time that its TTL goes by. */
  lastPassAt: number;
}

/** Makes the passes for states that have the same cleanup settings, and so can share them. */
class Sweeper {
  readonly settings: TtlSpec;
  /** Whether the current pass was begun for a snapshot, and could not end there. */
  owesSnapshot = false;
  private pass: { readonly walk: KeyWalk; readonly states: readonly Expiring[] } | undefined = undefined;

  constructor(
    private readonly state: KeyedState,
    private readonly states: readonly Expiring[],
    private readonly onChange: () => void,
  ) {
    this.settings = states[0].expiry.spec;
  }

  get nextDueAt(): number {
    if (!this.settings.inBackground) return Infinity;
    return Math.min(...this.states.filter(({ expiry }) => !expiry.isByEventTime).map(dueAt));
  }

  /** Checks about `keys` keys, if a pass is under way or due. Returns whether one was. */
  advance(keys: number): boolean {
    if (!this.pass && !this.states.some(isDue)) return false;
    const { state } = this;
    const { walk, states } = (this.pass ??= this.beginPass());
    const removeExpired = (): void => states.forEach(({ column }) => state.handles.removeExpired(column));
    walk.advance(keys, (slot) => {
      // A pending async turn reads through to this row. The next pass will come by again.
      if (state.isLent(slot)) for (const { expiry } of states) expiry.note(expiry.now - expiry.spec.afterMs);
      else state.within(slot, removeExpired);
    });
    if (walk.isDone) {
      for (const { expiry } of states) expiry.endPass();
      this.pass = undefined;
      this.owesSnapshot = false;
    }
    this.onChange();
    return true;
  }

  sweepForSnapshot(): void {
    if (this.owesSnapshot) return;
    // A pass that is under way has passed keys that may have expired since, so it starts again.
    for (const { expiry } of this.pass?.states ?? []) expiry.note(-Infinity);
    this.pass = undefined;
    for (const state of this.states) state.lastPassAt = -Infinity;
    const { backing } = this.state;
    const maxBytes = (backing?.bytes ?? 0) + MAX_SNAPSHOT_BYTES;
    do this.advance(KEYS_PER_STEP);
    while (this.pass && (backing?.bytes ?? 0) < maxBytes);
    this.owesSnapshot = this.pass !== undefined;
  }

  private beginPass(): NonNullable<Sweeper['pass']> {
    const states = this.states.filter(isDue);
    for (const state of states) {
      state.lastPassAt = state.expiry.now;
      state.expiry.beginPass();
    }
    return { walk: new KeyWalk(this.state), states };
  }
}

function dueAt({ expiry, lastPassAt }: Expiring): number {
  const { afterMs } = expiry.spec;
  return Math.max(expiry.oldest + afterMs, lastPassAt + Math.ceil(afterMs / PASSES_PER_LIFETIME));
}

/** Before the first watermark, nothing expires by event time. */
function isDue(state: Expiring): boolean {
  const { now } = state.expiry;
  // The wall clock has been set back.
  if (state.lastPassAt > now) state.lastPassAt = -Infinity;
  return now > -Infinity && dueAt(state) <= now;
}
