/** What a commit record holds. docs/format.md specifies it, and the files that it points to. */
import type { Windowing } from '../../../actors/actor.js';
import { KeyloomError } from '../../../actors/checks/errors.js';
import type { DeadLetter } from '../../../actors/output.js';
import type { StateKind } from '../../../actors/state/descriptors.js';
import type { GroupRange } from '../../codec/key.js';
import { privatePackr } from '../../codec/stored/private-packr.js';
import type { ValueRuns } from '../../codec/stored/value-runs.js';
import type { KeptFiles } from '../../state/backend.js';
import type { SplitMark } from '../../time/split-time.js';

/** What is written. Every earlier format is read too. */
export const FORMAT_VERSION = 2;

/** Where one split of a route stands. */
export type RouteMark = readonly [route: string, ...mark: SplitMark];

/** A run of whole chunks in a segment. */
export interface Span {
  readonly file: string;
  readonly start: number;
  readonly end: number;
}

/** A span whose state chunks count for some key groups. */
export interface Extent extends Span, GroupRange {}

/** One thread's share of a checkpoint. */
export interface Part extends GroupRange {
  /** Replayed in order, they give the state and timers of its key groups. */
  readonly state: readonly Extent[];
  readonly mail: readonly Span[];
  /** What sinks have prepared, where that is too much for the ledger. It is older than what stands there. Not in format 1. */
  readonly prepared?: readonly Span[];
  readonly ledger: Span;
  /** A chunk for each state. Format 1 has one for all. */
  readonly threadState: readonly Span[] | Span;
}

export interface CatalogState {
  readonly name: string;
  readonly kind: StateKind;
  readonly version: number;
  /** The time that its entries are stamped with, if it has a TTL. */
  readonly stamps: 'processing' | 'event' | null;
}

/** Records name an actor, and one of its keyed states, by their places in the catalog. */
export interface CatalogActor {
  readonly name: string;
  readonly keyed: readonly CatalogState[];
  readonly perThread: readonly CatalogState[];
  /** Those of a window. Format 1 has not recorded them. */
  readonly settings?: Windowing['settings'];
}

/** Asks and the records of turns keep the names that actors had when they were made. */
export type FormerNames = readonly (readonly [former: string, name: string])[];

export interface Checkpoint {
  /** The format that it was taken in. The chunks that it names may be older, and the log that holds it newer. */
  readonly format: number;
  readonly id: number;
  readonly takenAt: number;
  /** Names the `System` that took it. The call ids in its mail mean something only to that one. */
  readonly system: string;
  /** Names the first run of those that it descends from. Format 1 has none, and `system` stands in. */
  readonly job?: string;
  /** Whether it was taken only for durable replies. */
  readonly isForReplies: boolean;
  /** Set by a stop that saw the sinks commit all that they had prepared for it. */
  readonly isCommitted?: boolean;
  /** Set by a stop that kept LMDB's files, which hold exactly this checkpoint's state. */
  readonly kept?: KeptRun;
  readonly catalog: readonly CatalogActor[];
  /** Absent if no actor was ever renamed. */
  readonly formerNames?: FormerNames;
  readonly parts: readonly Part[];
  readonly host: {
    readonly mail: readonly Span[];
    /** The watermark of each route from an input, by route id. */
    readonly watermarks: readonly RouteMark[];
    readonly highestTimestamp: number;
    /** Replayed in order, they give the dead letters that are kept. Not in format 1. */
    readonly letters?: readonly Span[];
    /** How many broadcasts there have been, those in `mail` included. */
    readonly broadcasts: number;
  };
  /** The sinks for which there is mail. */
  readonly sinksWithMail: readonly string[];
}

export type { KeptFiles };

export interface KeptRun {
  /** It decides the order of the keys in the files. */
  readonly seed: number;
  readonly threads: readonly KeptFiles[];
}

export interface StoredSplit {
  readonly source: string;
  readonly split: string;
  /** In the stored encoding of values, as are all bytes below. */
  readonly position: Uint8Array;
  readonly watermarks: readonly RouteMark[];
}

/** Where a thread stood at its cut. */
export interface Ledger {
  /** For each actor, its watermark in runs of key groups. */
  readonly floors: readonly (readonly [actor: string, from: number, to: number, watermark: number])[];
  /** The watermarks of routes that give the records of an output a new event time. */
  readonly watermarks: readonly RouteMark[];
  readonly splits: readonly StoredSplit[];
  readonly prepared: readonly (readonly [sink: string, prepared: Uint8Array])[];
  /** How many broadcasts it had handled. */
  readonly broadcasts: number;
  /** For how many of them thread 0 has made any dead letters. After a restore, it may handle some again. */
  readonly reportedBroadcasts: number;
  /** Of the faults found in its state. They came after the cut, so a restore publishes them again. Not in format 1. */
  readonly letters?: readonly DeadLetter[];
}

/** For an operator list its items, and for a broadcast map its keys and values by turns. */
export type StoredThreadState = readonly (readonly [actor: string, state: string, values: ValueRuns])[];

const packr = privatePackr({ useRecords: false, variableMapSize: true, copyBuffers: true });

/** For the structures of this file, which hold no value of the user's except as bytes. */
export function packStructure(structure: unknown): Buffer {
  return Buffer.from(packr().pack(structure));
}

export function unpackStructure<T>(bytes: Uint8Array): T {
  return packr().unpack(bytes) as T;
}

export function keyGroupsOf({ parts }: Checkpoint): number {
  return parts.at(-1)!.to;
}

export function spansOf({ parts, host }: Checkpoint): Span[] {
  return [
    ...parts.flatMap((part) =>
      [...part.state, ...part.mail, ...(part.prepared ?? []), part.ledger, part.threadState].flat(),
    ),
    ...host.mail,
    ...(host.letters ?? []),
  ];
}

export function damaged(path: string, detail: string): KeyloomError {
  return new KeyloomError('CHECKPOINT_DAMAGED', `${path} is damaged: ${detail}.`);
}

export function checkFormatVersion(path: string, version: number): void {
  if (version <= FORMAT_VERSION) return;
  throw new KeyloomError(
    'FORMAT_TOO_NEW',
    `${path} is in format ${version}, and this Keyloom reads formats up to ${FORMAT_VERSION}. Upgrade Keyloom to open it.`,
  );
}

export function markOf(marks: readonly RouteMark[] | undefined, route: string): SplitMark | undefined {
  const found = marks?.find(([id]) => id === route);
  return found && [found[1], found[2]];
}
