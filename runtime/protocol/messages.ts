/** What the host and a thread say to each other outside the rings, where no backlog can delay it. */
import type { Args } from '../../actors/context.js';
import type { DeadLetterNote } from '../../actors/output.js';
import type { Descent } from '../../actors/sink.js';
import type { Inheritance } from '../checkpoint/loading/inheritance.js';
import type { Checkpoint, KeptFiles, Part } from '../checkpoint/log/format.js';
import type { ErrorRecord } from '../codec/stored/error-record.js';
import type { RunTraits } from '../routing/participant.js';
import type { MeshLayout } from '../transport/mesh.js';
import type { AskTallies } from './ask-tallies.js';

/** All that a thread needs to build its worker. It must survive `structuredClone`. */
export interface ThreadSetup {
  readonly thread: number;
  readonly runId: string;
  readonly traits: RunTraits;
  readonly descent: Descent;
  readonly args: Args;
  /** The host's `Graph.outline`. */
  readonly outline: string;
  readonly layout: MeshLayout;
  readonly memory: SharedArrayBuffer;
  /** By thread: the memory of its `Scoreboard`. */
  readonly scoreboards: readonly SharedArrayBuffer[];
  readonly shapes: SharedArrayBuffer;
  /** Stays the same for the life of a system, so that a `scan` can go on after a recovery. */
  readonly seed: number;
  /** Where checkpoints go. Without `isDurable`, it is a scratch folder for savepoints and rescaling. */
  readonly store: {
    readonly path: string;
    readonly isDurable: boolean;
    readonly minCompactBytes: number;
    readonly blocksPerStep: number;
  };
  readonly lmdb: { readonly folder: string; readonly cacheBytes: number } | undefined;
  readonly checksWrites: boolean;
  readonly samplesKeys: boolean;
}

export interface RestorePlan {
  readonly folder: string;
  readonly checkpoint: Checkpoint;
  readonly inheritance: Inheritance;
  /** Today's names, by the stored ones that mail still has. The two above have today's already. */
  readonly renamedActors: ReadonlyMap<string, string>;
  /** Whether all state must be written anew, because the log cannot go on from the stored one. */
  readonly rewrites: boolean;
  /** Whether the asks in its mail were made by this system, and still want their replies. */
  readonly keepsCallIds: boolean;
  /** Whether what the app has no use for is discarded, and not refused. */
  readonly mayDrop: boolean;
  /** Whether the sinks are known to have committed what they prepared for it. */
  readonly isCommitted: boolean;
  /** What the thread's LMDB files must be, if those of the last stop are in its folder. */
  readonly kept?: KeptFiles;
}

export interface SplitAssignment {
  readonly source: number;
  /** A position, in the stored encoding, takes the place of the restored one. */
  readonly splits: readonly { readonly split: string; readonly position?: Uint8Array; readonly forget?: true }[];
  /** Whether the source will find no more. */
  readonly isFinal: boolean;
}

/** What a thread tells of itself that does not fit its `Scoreboard`. */
export interface ThreadReport {
  readonly actors: readonly {
    readonly counters: readonly (readonly [string, number])[];
    readonly gauges: readonly (readonly [string, number])[];
    readonly storedBytes: number;
  }[];
  /** Those that its turns have made. */
  readonly asks: AskTallies;
  /** By source of the graph. Inputs have none. */
  readonly sources: readonly (SourceReport | undefined)[];
  readonly busy: number;
  readonly heapBytes: number;
  /** The latest of those since the last report. */
  readonly deadLetters: readonly DeadLetterNote[];
  readonly hotKeys: readonly SampledKey[];
}

export interface SampledKey {
  readonly actor: number;
  readonly key: string;
  /** Messages a second. */
  readonly rate: number;
}

export interface SourceReport {
  readonly splits: number;
  readonly endedSplits: number;
  readonly doneBytes: number;
  readonly totalBytes: number;
}

/** What the host may call on a thread. The first four come in this order, each once all threads have done the last. */
export interface ThreadCalls {
  load(plan: RestorePlan | undefined): Promise<void>;
  /** Opens actors and sinks, and commits what sinks had prepared. */
  open(): Promise<void>;
  recovered(): Promise<void>;
  begin(): void;
  assign(assignment: SplitAssignment): void;
  /** Of a source's splits on this thread, in the stored encoding. */
  positions(source: number): [split: string, position: Uint8Array][];
  /** `isDurable` is false if the checkpoint stored nothing that outlives the process. Resolves once sinks have committed. */
  complete(id: number, isDurable: boolean): Promise<void>;
  /** Goes on after the cut of `epoch` halted it, unless a later cut has overtaken this call. */
  resume(epoch: number): void;
  /** The answer is a `report` message. One also comes unasked when the thread closes or fails. */
  report(): void;
  /** Goes through all state that has a TTL. */
  removeExpired(): Promise<void>;
  /** Writes all state anew, so that the next checkpoint needs no older file. */
  rewriteLog(): Promise<void>;
  /** Resolves at the thread's next rest at which its `work` is not `after`. */
  rest(after: number | undefined): Promise<Rest>;
  /** Stops the sources and processing time. */
  quiesce(): void;
  /** With `willKeep`, the backend stays open for `keep`. */
  close(willKeep?: boolean): Promise<void>;
  /** Leaves LMDB's files for the next start. Undefined unless they hold exactly the state of this checkpoint. */
  keep(checkpointId: number): Promise<KeptFiles | undefined>;
}

/** A thread has nothing to do until mail comes or the clock moves. */
export interface Rest {
  /** It grows whenever the thread does something. */
  readonly work: number;
  /** Those that wait for an ask, or for the delay before a retry. */
  readonly waitingTurns: number;
}

export interface CutReport {
  readonly epoch: number;
  /** Undefined if the cut stored nothing, or failed. */
  readonly part: Part | undefined;
  readonly error: ErrorRecord | undefined;
  /** How many batches the thread had sealed for the host before its cut. */
  readonly hostBatches: number;
  readonly firstSegment: number;
  readonly bytes: number;
  readonly inFlightMessages: number;
  readonly sinksWithMail: readonly string[];
}

export interface ToThread {
  readonly call: keyof ThreadCalls;
  readonly args: readonly unknown[];
  /** 0 if no result is wanted. */
  readonly id: number;
}

export type ToHost =
  | { readonly kind: 'result'; readonly id: number; readonly value?: unknown; readonly error?: ErrorRecord }
  | { readonly kind: 'cut'; readonly report: CutReport }
  | { readonly kind: 'report'; readonly report: ThreadReport; readonly isAnswer: boolean }
  /** A step or the start position of a split waits to be stored, or a sink holds much. */
  | { readonly kind: 'wantsCheckpoint' }
  /** For the first time, it is idle with turns that wait for an ask or a retry. */
  | { readonly kind: 'rests' }
  | { readonly kind: 'warning'; readonly message: string }
  /** The thread has given up. Unless `isFatal`, a restart may help. */
  | { readonly kind: 'failed'; readonly error: ErrorRecord; readonly isFatal: boolean };
