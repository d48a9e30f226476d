/**
 * The keyed state that the runtime keeps beside the actors' own: replies to asks with an `idempotencyKey`, and the
 * records of turns that have failed. It belongs to an actor of its own, so that no other key pays for it.
 */
import { MAX_NAME_BYTES } from '../../../actors/checks/limits.js';
import type { Graph } from '../../../actors/graph.js';
import { ttlSpec } from '../../../actors/state/ttl.js';
import { fingerprintOf } from '../../codec/fingerprint.js';
import type { NamedState } from './column.js';

/** No actor of an app can have this name. */
export const REMEMBERED = '';

export type Remembrance = 'replies' | 'records';

export function rememberedName(what: Remembrance, actor: string): string {
  return `${what} of ${actor}`;
}

/** Takes a `rememberedName` apart. */
export function rememberedOf(name: string): { what: Remembrance; actor: string } {
  const what = name.slice(0, name.indexOf(' ')) as Remembrance;
  return { what, actor: name.slice(rememberedName(what, '').length) };
}

/** A reply's key in its map. */
export function replyKey(idempotencyKey: string): string {
  return Buffer.byteLength(idempotencyKey) < MAX_NAME_BYTES
    ? `=${idempotencyKey}`
    : `#${fingerprintOf(idempotencyKey)}`;
}

/** Sorted by name. A record must last as long as the dead letter that leads to it, which is `keepLettersMs`. */
export function rememberedStates({ actors }: Graph, keepLettersMs = 0): NamedState[] {
  const states = actors.all.flatMap(({ name, definition: { renamedFrom }, rememberRepliesMs, async }) => {
    const state = (what: Remembrance, afterMs: number): NamedState => ({
      name: rememberedName(what, name),
      renamedFrom: renamedFrom && rememberedName(what, renamedFrom),
      stateKind: 'map',
      version: 1,
      ttl: ttlSpec('rememberReplies', afterMs),
    });
    const replies = state('replies', rememberRepliesMs);
    return async ? [replies, state('records', Math.max(rememberRepliesMs, keepLettersMs))] : [replies];
  });
  return states.sort((a, b) => (a.name < b.name ? -1 : 1));
}
