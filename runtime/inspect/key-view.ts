/** What a key holds, by the names of its states and with its values decoded. */
import type { Folder } from '../checkpoint/folder/folder.js';
import type { CatalogActor, CatalogState, Checkpoint } from '../checkpoint/log/format.js';
import { readMail } from '../checkpoint/log/stored-mail.js';
import { readWaiting, type WaitingMessage } from '../checkpoint/log/waiting-message.js';
import type { MapKey } from '../state/collections/entry-table.js';
import { WAITING_MAIL } from '../state/rows/column.js';
import { isMessage } from '../transport/frame.js';
import { openCodec } from './open-codec.js';
import type { Entry, ReplayedKey, StoredTimer } from './replayed-key.js';

export interface KeyView {
  readonly key: string;
  /** As `system.state` gives it, but with no defaults, with accumulators for results, and with what has expired. */
  readonly state: Record<string, unknown>;
  /** For each state with a TTL, the times that it counts from, in the shape of the state. */
  readonly stamps: Record<string, unknown>;
  /** Earliest first. */
  readonly timers: readonly StoredTimer[];
  /** Of an actor with `order: 'event-time'`: the messages that wait for the watermark, in order. */
  readonly waiting: readonly StoredMessage[];
}

export interface StoredMessage {
  readonly timestamp: number | undefined;
  readonly command?: string;
  readonly message: unknown;
}

type Content = ReplayedKey['contents'][number];

/** The key must have been replayed with its values. */
export function viewOf({ key, contents, timers }: ReplayedKey, { keyed }: CatalogActor): KeyView {
  const byName = (states: readonly CatalogState[], pick: (entry: Entry) => unknown): Record<string, unknown> =>
    Object.fromEntries(states.map((state) => [state.name, shaped(state, contents[keyed.indexOf(state)], pick)]));
  const declared = keyed.filter(({ name }) => name !== WAITING_MAIL);
  const stamped = declared.filter(({ stamps }) => stamps !== null);
  return {
    key,
    state: byName(declared, decodeEntry),
    stamps: byName(stamped, ({ stamp }) => stamp),
    timers: timers.sort((a, b) => a.timestamp - b.timestamp),
    waiting: Array.from(
      waitingIn(contents[keyed.findIndex(({ name }) => name === WAITING_MAIL)]),
      ({ timestamp, command, value }) => messageOf(timestamp, command, value),
    ),
  };
}

/** The messages that were on their way to a key at the cut, in the order in which a restore hands them over. */
export function mailFor(folder: Folder, checkpoint: Checkpoint, actor: string, key: string): StoredMessage[] {
  const found = [];
  for (const mail of readMail(folder, checkpoint, openCodec)) {
    if (!isMessage(mail.kind) || mail.name !== actor || mail.key.toString() !== key) continue;
    const { rank, broadcasts, command, envelope, value } = mail;
    const timestamp = Number.isNaN(envelope.timestamp) ? undefined : envelope.timestamp;
    found.push({ rank, broadcasts, stored: messageOf(timestamp, command, value) });
  }
  return found.sort((a, b) => a.broadcasts - b.broadcasts || a.rank - b.rank).map(({ stored }) => stored);
}

function messageOf(timestamp: number | undefined, command: string | undefined, value: Buffer): StoredMessage {
  return { timestamp, ...(command !== undefined && { command }), message: openCodec.decode(value) };
}

function shaped({ kind }: CatalogState, content: Content, pick: (entry: Entry) => unknown): unknown {
  if (kind === 'map') return new Map(Array.from((content ?? []) as Map<MapKey, Entry>, ([k, v]) => [k, pick(v)]));
  const items = ((content ?? []) as Entry[]).map(pick);
  return kind === 'list' ? items : items[0];
}

export function decodeEntry({ encoded }: Entry): unknown {
  return openCodec.decode(Buffer.from(encoded, 'latin1'));
}

/** In the order of their turns. Under each timestamp is the range of its messages' numbers. */
export function* waitingIn(content: Content): Iterable<WaitingMessage & { readonly timestamp: number }> {
  const entries = (content ?? new Map()) as Map<MapKey, Entry>;
  for (const timestamp of [...entries.keys()].filter((key) => typeof key === 'number').sort((a, b) => a - b)) {
    const [first, end] = decodeEntry(entries.get(timestamp)!) as [number, number];
    for (let number = first; number < end; number++)
      yield { timestamp, ...readWaiting(decodeEntry(entries.get(`${timestamp}#${number}`)!) as Buffer) };
  }
}
