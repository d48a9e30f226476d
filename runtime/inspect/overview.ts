/** Counts what a folder holds. It replays every key, since the log records changes and no totals. */
import type { DeadLetter } from '../../actors/output.js';
import {
  type CatalogActor,
  type CatalogState,
  type Checkpoint,
  type Ledger,
  spansOf,
  type StoredThreadState,
} from '../checkpoint/log/format.js';
import { readMail } from '../checkpoint/log/stored-mail.js';
import { countValues } from '../codec/stored/value-runs.js';
import { WAITING_MAIL } from '../state/rows/column.js';
import { REMEMBERED, rememberedOf } from '../state/rows/remembered-states.js';
import { isMessage, Kind } from '../transport/frame.js';
import { type FoundLetter, keptDeadLetters } from './dead-letters.js';
import { scanKeys } from './key-scan.js';
import { openCodec } from './open-codec.js';
import type { Entry, ReplayedKey } from './replayed-key.js';
import type { StoredFolder } from './stored-folder.js';
import { ledgersOf, threadStatesOf, valuesOf } from './thread-parts.js';

export interface Overview {
  readonly format: number;
  readonly keyGroups: number;
  /** Of the files that hold the retained checkpoints. */
  readonly bytes: number;
  /** `bytes` is what a restore reads. Checkpoints share most of it. */
  readonly checkpoints: { id: number; takenAt: number; threads: number; bytes: number; isForReplies: boolean }[];
  /** The id of the one that the rest describes. */
  readonly checkpoint: number | undefined;
  readonly actors: ActorOverview[];
  readonly splits: { source: string; split: string; position: unknown }[];
  /** All mail in flight, that for sinks included. */
  readonly inFlight: number;
  readonly deadLetters: DeadLetterOverview;
}

export interface ActorOverview {
  readonly name: string;
  /** Those that hold state, timers or waiting messages. */
  keys: number;
  /** Of its keys and their values, as stored. */
  bytes: number;
  largestKey: { key: string; bytes: number } | undefined;
  readonly states: StateOverview[];
  readonly timers: Record<'event' | 'processing', { count: number; earliest: number | undefined }>;
  /** The lowest of any key group. */
  readonly watermark: number | undefined;
  waiting: number;
  inFlight: number;
  /** Those that wait in an ask, a step or a retry. */
  pendingTurns: number;
  /** Those whose record is kept for a retry. */
  failedTurns: number;
  /** To asks with an `idempotencyKey`. */
  replies: number;
}

export interface StateOverview extends Pick<CatalogState, 'name' | 'kind' | 'version'> {
  readonly ttl: CatalogState['stamps'];
  /** Undefined for state that belongs to threads. */
  keys: number | undefined;
  entries: number;
  bytes: number;
}

export interface DeadLetterOverview {
  total: number;
  /** How many of them the checkpoint keeps for retrying. */
  kept: number;
  /** By the actor or source that they failed in. */
  readonly from: { name: string; count: number; last: Pick<DeadLetter, 'key' | 'error'> }[];
}

export function overviewOf(
  folder: StoredFolder,
  checkpoint: Checkpoint | undefined,
  listener: { onProgress(share: number): void; warn(message: string): void },
): Overview {
  return {
    format: folder.commits.format,
    keyGroups: folder.commits.keyGroups,
    bytes: folder.bytes,
    checkpoints: folder.commits.checkpoints.map((retained) => ({
      id: retained.id,
      takenAt: retained.takenAt,
      threads: retained.parts.length,
      bytes: bytesOf(retained),
      isForReplies: retained.isForReplies,
    })),
    checkpoint: checkpoint?.id,
    ...(checkpoint ? contentsOf(folder, checkpoint, listener.onProgress) : { actors: [], splits: [], inFlight: 0 }),
    deadLetters: countDeadLetters(keptDeadLetters(folder, checkpoint, listener.warn)),
  };
}

function contentsOf(
  folder: StoredFolder,
  checkpoint: Checkpoint,
  onProgress: (share: number) => void,
): Pick<Overview, 'actors' | 'splits' | 'inFlight'> {
  const { catalog } = checkpoint;
  const ledgers = ledgersOf(folder, checkpoint);
  const threadStates = threadStatesOf(folder, checkpoint);
  const actors = catalog.map((actor) => emptyOverview(actor, ledgers, threadStates));
  const byName = new Map(actors.map((actor) => [actor.name, actor]));
  for (const key of scanKeys(folder, checkpoint, { keepsValues: false, onProgress })) {
    if (catalog[key.actor].name === REMEMBERED) countMemories(key, catalog[key.actor], byName);
    else countKey(key, catalog[key.actor], actors[key.actor]);
  }
  let inFlight = 0;
  for (const { kind, name } of readMail(folder, checkpoint, openCodec)) {
    if (kind === Kind.turn) byName.get(name)!.pendingTurns++;
    else inFlight++;
    const actor = isMessage(kind) || kind === Kind.broadcast || kind === Kind.answer ? byName.get(name) : undefined;
    if (actor) actor.inFlight++;
  }
  const splits = ledgers
    .flatMap((ledger) => ledger.splits)
    .map(({ source, split, position }) => ({ source, split, position: openCodec.decode(position) }))
    .sort((a, b) => a.source.localeCompare(b.source) || a.split.localeCompare(b.split, 'en', { numeric: true }));
  return { actors: actors.filter(({ name }) => name !== REMEMBERED), splits, inFlight };
}

function emptyOverview(
  { name, keyed, perThread }: CatalogActor,
  ledgers: readonly Ledger[],
  threadStates: readonly StoredThreadState[],
): ActorOverview {
  const floors = ledgers.flatMap((ledger) => ledger.floors.filter(([actor]) => actor === name));
  const watermark = floors.reduce((lowest, floor) => Math.min(lowest, floor[3]), Infinity);
  const ofKeys = keyed.filter((state) => state.name !== WAITING_MAIL).map((state) => stateOverview(state, 0));
  const ofThreads = perThread.map((state) => {
    // Every thread has the same broadcast map, but for the broadcasts in flight.
    const isShared = state.kind === 'broadcast';
    const values = threadStates.slice(0, isShared ? 1 : undefined).flatMap((all) => valuesOf(all, name, state.name));
    const bytes = values.reduce((sum, { length }) => sum + length, 0);
    return { ...stateOverview(state, undefined), entries: countValues(values) / (isShared ? 2 : 1), bytes };
  });
  return {
    name,
    keys: 0,
    bytes: 0,
    largestKey: undefined,
    states: [...ofKeys, ...ofThreads],
    timers: { event: { count: 0, earliest: undefined }, processing: { count: 0, earliest: undefined } },
    watermark: Number.isFinite(watermark) ? watermark : undefined,
    waiting: 0,
    inFlight: 0,
    pendingTurns: 0,
    failedTurns: 0,
    replies: 0,
  };
}

function stateOverview({ name, kind, version, stamps }: CatalogState, keys: number | undefined): StateOverview {
  return { name, kind, version, ttl: stamps, keys, entries: 0, bytes: 0 };
}

function countKey({ key, contents, timers }: ReplayedKey, { keyed }: CatalogActor, actor: ActorOverview): void {
  let keyBytes = Buffer.byteLength(key);
  contents.forEach((content, place) => {
    if (!content) return;
    const entries: Entry[] = content instanceof Map ? [...content.values()] : content;
    const bytes = entries.reduce((sum, entry) => sum + entry.bytes, 0);
    keyBytes += bytes;
    const state = actor.states.find(({ name }) => name === keyed[place].name);
    if (!state) return void (actor.waiting += [...content.keys()].filter((name) => typeof name === 'string').length);
    state.keys!++;
    state.entries += entries.length;
    state.bytes += bytes;
  });
  for (const { domain, timestamp } of timers) {
    const counted = actor.timers[domain];
    counted.count++;
    counted.earliest = Math.min(timestamp, counted.earliest ?? Infinity);
  }
  actor.keys++;
  actor.bytes += keyBytes;
  if (keyBytes > (actor.largestKey?.bytes ?? -1)) actor.largestKey = { key, bytes: keyBytes };
}

function countMemories(
  { contents }: ReplayedKey,
  { keyed }: CatalogActor,
  actors: ReadonlyMap<string, ActorOverview>,
): void {
  contents.forEach((content, place) => {
    const { what, actor } = rememberedOf(keyed[place].name);
    if (content instanceof Map) actors.get(actor)![what === 'replies' ? 'replies' : 'failedTurns'] += content.size;
  });
}

function countDeadLetters(letters: Iterable<FoundLetter>): DeadLetterOverview {
  const byName = new Map<string, DeadLetterOverview['from'][number]>();
  let [total, kept] = [0, 0];
  for (const { from: name, key, error, isKept } of letters) {
    total++;
    kept += Number(isKept);
    byName.set(name, { name, count: (byName.get(name)?.count ?? 0) + 1, last: { key, error } });
  }
  return { total, kept, from: [...byName.values()] };
}

/** Spans overlap: an extent runs over the mail and ledgers between its state chunks. */
function bytesOf(checkpoint: Checkpoint): number {
  const countedTo = new Map<string, number>();
  let bytes = 0;
  for (const { file, start, end } of spansOf(checkpoint).sort((a, b) => a.start - b.start)) {
    const from = Math.max(start, countedTo.get(file) ?? 0);
    bytes += Math.max(0, end - from);
    countedTo.set(file, Math.max(from, end));
  }
  return bytes;
}
