/** What a checkpoint holds of asks and steps: remembered replies, and the records of turns. docs/format-calls.md specifies them. */
import type { Folder } from '../checkpoint/folder/folder.js';
import { type CatalogActor, type Checkpoint, unpackStructure } from '../checkpoint/log/format.js';
import { readMail } from '../checkpoint/log/stored-mail.js';
import type { MapKey } from '../state/collections/entry-table.js';
import { REMEMBERED, rememberedOf } from '../state/rows/remembered-states.js';
import { Kind } from '../transport/frame.js';
import { findKey } from './key-scan.js';
import { decodeEntry } from './key-view.js';
import { openCodec } from './open-codec.js';
import type { Entry, ReplayedKey } from './replayed-key.js';

/** It has `idempotencyKey`, or the fingerprint of one that is long. And it has `reply`, or the id of the turn that failed. */
export interface RememberedReply {
  readonly idempotencyKey?: string;
  readonly idempotencyHash?: string;
  /** The fingerprint of the command and the message. */
  readonly request: string;
  readonly reply?: unknown;
  readonly failedTurn?: string;
  /** The time from which it is remembered. */
  readonly stamp: number;
}

export type Memory = { readonly actor: string } & (
  | ({ readonly type: 'reply' } & RememberedReply)
  | { readonly type: 'failed-turn'; readonly turn: string; readonly record: Uint8Array; readonly stamp: number }
);

export interface TurnView {
  readonly id: string;
  /** How often it has failed. */
  readonly failures: number;
  /** In the order in which they were made. `name` is that of the step, or of the actor that was asked. */
  readonly calls: readonly CallView[];
}

export interface CallView {
  readonly kind: 'step' | 'ask';
  readonly name: string;
  readonly command?: string;
  readonly key?: string;
  readonly status: 'pending' | 'done' | 'failed';
  /** The result, or the error's name and message. */
  readonly outcome?: unknown;
}

/** A field is there only if the key has any. */
export interface CallsView {
  readonly pendingTurn?: TurnView;
  readonly failedTurns?: readonly TurnView[];
  readonly replies?: readonly RememberedReply[];
}

/** `key` is one of the actor `REMEMBERED`, with its values. They come by the name of their state. */
export function* memoriesIn({ contents }: ReplayedKey, { keyed }: CatalogActor): Iterable<Memory> {
  for (const state of keyed.toSorted((a, b) => (a.name < b.name ? -1 : 1))) {
    const { what, actor } = rememberedOf(state.name);
    for (const [name, entry] of (contents[keyed.indexOf(state)] ?? []) as Map<MapKey, Entry>) {
      const [text, value, { stamp }] = [name as string, decodeEntry(entry), entry];
      if (what === 'records') yield { type: 'failed-turn', actor, turn: text, record: value as Uint8Array, stamp };
      else yield { type: 'reply', actor, ...replyOf(text, value as [string, Uint8Array | string]), stamp };
    }
  }
}

export function callsFor(folder: Folder, checkpoint: Checkpoint, actor: string, key: string): CallsView {
  const place = checkpoint.catalog.findIndex(({ name }) => name === REMEMBERED);
  const memories = place < 0 ? [] : memoriesIn(findKey(folder, checkpoint, place, key), checkpoint.catalog[place]);
  const view: { pendingTurn?: TurnView; failedTurns?: TurnView[]; replies?: RememberedReply[] } = {};
  for (const mail of readMail(folder, checkpoint, openCodec))
    if (mail.kind === Kind.turn && mail.name === actor && mail.key.toString() === key)
      view.pendingTurn = turnOf(mail.trailer!);
  for (const memory of memories) {
    if (memory.actor !== actor) continue;
    if (memory.type === 'failed-turn') (view.failedTurns ??= []).push(turnOf(memory.record));
    else {
      const { type: _type, actor: _actor, ...reply } = memory;
      (view.replies ??= []).push(reply);
    }
  }
  return view;
}

function replyOf(name: string, [request, outcome]: [string, Uint8Array | string]): Omit<RememberedReply, 'stamp'> {
  return {
    [name.startsWith('=') ? 'idempotencyKey' : 'idempotencyHash']: name.slice(1),
    request,
    ...(typeof outcome === 'string' ? { failedTurn: outcome } : { reply: openCodec.decode(outcome) }),
  };
}

type StoredOutcome = [isError: boolean, value: Uint8Array] | null;

type StoredCall = [
  kind: 'step' | 'ask',
  after: number,
  outcome: StoredOutcome,
  name: string,
  command: string | null,
  key: string,
  message?: string,
  round?: number,
  stage?: string,
  late?: StoredOutcome,
];

/** The spare asks come last. They have had their effect too. */
export function turnOf(record: Uint8Array): TurnView {
  const [id, , failures, , , , , calls, spares] =
    unpackStructure<[string, unknown, number, unknown, unknown, unknown, unknown, (StoredCall | null)[], StoredCall[]]>(
      record,
    );
  return { id, failures, calls: [...calls.filter((call) => call !== null), ...spares].map(callOf) };
}

function callOf([kind, , given, name, command, key, , , stage, late]: StoredCall): CallView {
  const outcome = stage === 'spare' ? late : given;
  const call = { kind, name, ...(kind === 'ask' && { ...(command !== null && { command }), key }) };
  if (!outcome) return { ...call, status: 'pending' };
  const value = openCodec.decode(outcome[1]);
  if (!outcome[0]) return { ...call, status: 'done', outcome: value };
  const { name: errorName, message } = value as Error;
  return { ...call, status: 'failed', outcome: `${errorName}: ${message}` };
}
