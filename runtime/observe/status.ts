/** A snapshot of a system that waits for no thread. The routes, the dashboard and the command all show this. */
import { badOption } from '../../actors/checks/options.js';
import type { DeadLetterNote } from '../../actors/output.js';

/**
 * Resolves within about 100 ms whatever the threads do, and also once the system has ended. Counts come from shared
 * memory, so they are exact after `settle`. Fields marked "reported" are as of each thread's last answer.
 */
export function statusOf(system: object): Promise<Status> {
  const read = readers.get(system);
  return read ? read() : Promise.reject(badOption('The argument of statusOf', 'what start returned', system));
}

export function offerStatus(system: object, read: () => Promise<Status>): void {
  readers.set(system, read);
}

const readers = new WeakMap<object, () => Promise<Status>>();

/** Counts begin at `start` and never go down. What a recovery does again is counted again. */
export interface Status {
  /** Both in epoch milliseconds. */
  readonly at: number;
  readonly startedAt: number;
  /** For rates and durations: it does not step with the wall clock. */
  readonly uptimeMs: number;
  readonly phase: 'starting' | 'running' | 'restarting' | 'stopping' | 'ended';
  readonly actors: readonly ActorStatus[];
  /** For each command and kind of caller, from its first ask on. Those of turns are reported. */
  readonly asks: readonly AskStatus[];
  readonly threads: readonly ThreadStatus[];
  /** Inputs too. */
  readonly sources: readonly SourceStatus[];
  readonly sinks: readonly SinkStatus[];
  /** What the host has sent, and no ring has had room for. */
  readonly hostQueuedBytes: number;
  /** `recent` is reported: the last 20, oldest first. */
  readonly deadLetters: { readonly total: number; readonly recent: readonly DeadLetterNote[] };
  readonly checkpoints: CheckpointsStatus;
  /** Recoveries from a failure. Rescales do not count. */
  readonly restarts: RestartsStatus;
  /** Reported, hottest first. Keys are sampled only while a dashboard is served. */
  readonly hotKeys: readonly HotKey[];
}

export interface ActorFigures {
  readonly messages: number;
  readonly late: number;
  /** Records for it that were too far ahead to move the watermark. */
  readonly ahead: number;
  readonly deadLetters: number;
  readonly droppedTimers: number;
  /** The keys that hold state or timers. */
  readonly keys: number;
  readonly timers: number;
  /** Async turns that have begun and not ended. */
  readonly pendingTurns: number;
  /** Of those: how many wait for `ctx.ask`, for a step, and for the delay before a retry. None counts twice. */
  readonly turnsInAsk: number;
  readonly turnsInStep: number;
  readonly turnsInRetry: number;
  /** -Infinity before the first, and Infinity once event time has ended. */
  readonly watermark: number;
}

/** Sums over the threads, but for the watermark, which is their lowest. */
export interface ActorStatus extends ActorFigures {
  readonly name: string;
  readonly isAsync: boolean;
  /** Longer than `Status.threads` after a rescale to fewer, since the counts of the threads that went stay. */
  readonly byThread: readonly ActorFigures[];
  /** Reported, from `ctx.metrics`. */
  readonly counters: ReadonlyMap<string, number>;
  readonly gauges: ReadonlyMap<string, number>;
  /** Reported: what the logs hold of it, outdated records too. Undefined until every thread has reported. */
  readonly storedBytes: number | undefined;
  /** The actors that its turns have sent to. */
  readonly sendsTo: readonly string[];
  /** Whether the host has sent to it, asked it or broadcast to it. */
  readonly hearsHost: boolean;
}

/** The asks that have ended, as their callers saw them. */
export interface AskStatus {
  readonly actor: string;
  /** Undefined for `receive`. */
  readonly command: string | undefined;
  readonly caller: 'host' | 'turn';
  readonly count: number;
  /** How many of them were rejected. */
  readonly errors: number;
  readonly totalMs: number;
  /** How many took at most that long. The last goes up to Infinity. */
  readonly buckets: readonly { readonly upToMs: number; readonly count: number }[];
}

export interface ThreadStatus {
  readonly messages: number;
  /** How long it has worked in all. The change between two snapshots gives its load in between. */
  readonly busyMs: number;
  /** Reported: the share of the last second or two that it worked, from 0 to 1. It is 1 while it is stuck. */
  readonly busy: number;
  readonly queuedBytes: number;
  /** Reported. */
  readonly heapBytes: number;
  readonly stuck: Stuck | undefined;
  readonly sinkCalls: readonly PendingCall[];
}

/** Whose code a thread is running. */
export interface Whereabouts {
  /** After an `await` that is unknown, and these are all that have a call pending. */
  readonly stages: readonly Stage[];
  readonly doing: 'turn' | 'timer' | 'hook' | 'flow' | 'write' | 'continuation' | 'other';
  /** That of the turn or, after an `await`, of the first stage's oldest pending turn. */
  readonly key?: string;
}

/** A thread has not come back to its event loop for `STUCK_MS` or more. */
export interface Stuck extends Whereabouts {
  readonly forMs: number;
}

/** The call of a sink that has waited the longest on a thread. */
export interface PendingCall {
  readonly sink: string;
  readonly call: string;
  readonly forMs: number;
}

export const STUCK_MS = 5000;

export interface Stage {
  readonly kind: 'actor' | 'source' | 'sink';
  readonly name: string;
}

export interface SourceStatus {
  readonly name: string;
  readonly kind: 'source' | 'input';
  /** Read, or pushed. */
  readonly records: number;
  /** Its own, and those of the callbacks of its flows. */
  readonly deadLetters: number;
  /** Reported, as is `progress`. Both are 0 for an input. */
  readonly splits: number;
  readonly endedSplits: number;
  /** Over the splits that have said how large they are, as files do with their first batch. */
  readonly progress: { readonly doneBytes: number; readonly totalBytes: number } | undefined;
}

export interface SinkStatus {
  readonly name: string;
  /** Those whose `write` has finished. They may not be committed yet. */
  readonly records: number;
}

/** Without a `dir` nothing is stored, and none is counted as completed. */
export interface CheckpointsStatus {
  readonly isDurable: boolean;
  readonly completed: number;
  /** Sums over the completed ones. */
  readonly bytes: number;
  readonly durationMs: number;
  /** What a restore of the newest would read. */
  readonly storedBytes: number;
  readonly failed: number;
  readonly failedInARow: number;
  /** How long no one has done work for the checkpoint that is being taken. 0 if none is. */
  readonly stalledMs: number;
  readonly last: CheckpointNote | undefined;
  readonly lastFailure: Incident | undefined;
  /** The last 60, failed ones too, oldest first. */
  readonly history: readonly (CheckpointNote | Incident)[];
}

export interface RestartsStatus {
  readonly total: number;
  readonly last: Incident | undefined;
  /** Since the last progress. */
  readonly inARow: number;
  /** How long the threads have been down for a recovery, down for a rescale, or up. The others are 0. */
  readonly downMs: number;
  readonly rescalingMs: number;
  readonly upMs: number;
}

export interface CheckpointNote {
  /** When it was complete. */
  readonly at: number;
  readonly id: number;
  readonly bytes: number;
  readonly durationMs: number;
  readonly inFlightMessages: number;
}

export interface Incident {
  readonly at: number;
  readonly error: string;
}

export interface HotKey {
  readonly actor: string;
  readonly key: string;
  readonly thread: number;
  /** Messages a second, estimated over the last five seconds. */
  readonly rate: number;
}
