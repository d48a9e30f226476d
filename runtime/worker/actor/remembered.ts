/** What the keys of one actor remember of turns that have ended: replies by idempotency key, and records of failures. */
import type { KeyRef } from '../../codec/key.js';
import { MapHandle } from '../../state/handles/map-handle.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { rememberedName, type Remembrance, replyKey } from '../../state/rows/remembered-states.js';

/** The fingerprint of the command and message. Then the stored reply, or the id of the turn if that has failed. */
export type Memory = readonly [request: string, outcome: Uint8Array | string];

export class Remembered {
  private readonly replies: MapHandle;
  /** Undefined for a synchronous actor. */
  private readonly records: MapHandle | undefined;

  /** `state` is that of `rememberedStates`, which all actors of the thread share. */
  constructor(
    actor: string,
    private readonly state: KeyedState,
  ) {
    const handle = (what: Remembrance): MapHandle =>
      state.handles.all[state.columns.findIndex(({ name }) => name === rememberedName(what, actor))] as MapHandle;
    this.replies = handle('replies');
    this.records = handle('records');
  }

  recall(key: KeyRef, idempotencyKey: string): Memory | undefined {
    return this.within(key, () => this.replies.get(replyKey(idempotencyKey)) as Memory | undefined);
  }

  remember(key: KeyRef, idempotencyKey: string, memory: Memory): void {
    this.within(key, () => this.replies.put(replyKey(idempotencyKey), memory));
  }

  /** Removes the record, and returns it. */
  takeRecord(key: KeyRef, turn: string): Uint8Array | undefined {
    return this.within(key, () => {
      const record = this.records?.get(turn) as Uint8Array | undefined;
      this.records?.remove(turn);
      return record;
    });
  }

  /** It may be larger than a value, since it holds all results of its turn. */
  putRecord(key: KeyRef, turn: string, record: Uint8Array): void {
    this.within(key, () => MapHandle.putBytes(this.records!, turn, record));
  }

  forget(key: KeyRef): void {
    this.within(key, () => {
      this.replies.clear();
      this.records?.clear();
    });
  }

  private within<T>(key: KeyRef, work: () => T): T {
    return this.state.within(this.state.slotFor(key), work);
  }
}
