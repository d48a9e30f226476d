/** What the server sends to the dashboard, as JSON. Times are epoch milliseconds, and rates are per second. */

export interface Overview {
  readonly title: string;
  readonly backend: 'heap' | 'lmdb';
  readonly at: number;
  readonly uptimeMs: number;
  readonly phase: 'starting' | 'running' | 'restarting' | 'stopping' | 'ended';
  readonly problems: readonly string[];
  readonly throughput: {
    readonly rate: number;
    readonly spanMs: number;
    readonly trend: readonly (readonly [at: number, rate: number])[];
  };
  readonly boxes: readonly Box[];
  readonly arrows: readonly Arrow[];
  readonly actors: readonly ActorRow[];
  readonly asks: readonly AskRow[];
  /** One for each async actor. */
  readonly waits: readonly WaitRow[];
  readonly threads: readonly ThreadRow[];
  readonly hostQueuedBytes: number;
  readonly hotKeys: readonly { actor: string; key: string; thread: number; rate: number }[];
  readonly deadLetters: {
    readonly total: number;
    readonly recent: readonly { at: number; from: string; key?: string; message: string; error: string }[];
  };
  readonly checkpoints: {
    readonly isDurable: boolean;
    readonly completed: number;
    readonly failed: number;
    readonly storedBytes: number;
    readonly last?: Checkpoint;
    readonly lastFailure?: Incident;
    readonly history: readonly (Checkpoint | Incident)[];
  };
  readonly restarts: { readonly total: number; readonly last?: Incident };
}

/** Only actors, sources and sinks have figures. */
export interface Box {
  readonly id: string;
  readonly kind: 'actor' | 'source' | 'input' | 'sink' | 'host' | 'subscribers' | 'deadLetters';
  readonly name: string;
  readonly rate?: number;
  readonly trend?: readonly number[];
  readonly total?: number;
  readonly keys?: number;
  readonly deadLetters?: number;
  /** From 0 to 1. */
  readonly progress?: number;
  readonly isStuck?: boolean;
}

export interface Arrow {
  readonly from: string;
  readonly to: string;
  readonly kind: 'flow' | 'broadcast' | 'send';
  /** The name of the output that it starts at, if any. */
  readonly label: string;
}

export type Watermark = number | 'none' | 'ended';

export interface ActorRow {
  readonly name: string;
  readonly messages: number;
  readonly keys: number;
  readonly timers: number;
  readonly late: number;
  readonly watermark: Watermark;
  readonly hasState: boolean;
  readonly metrics: readonly (readonly [name: string, value: number])[];
}

export interface AskRow {
  readonly actor: string;
  /** Left out for `receive`. */
  readonly command?: string;
  readonly caller: 'host' | 'turn';
  readonly count: number;
  readonly errors: number;
  readonly rate: number;
  /** Both are left out if no ask has ended lately. */
  readonly median?: Latency;
  readonly p99?: Latency;
}

export interface Latency {
  readonly ms: number;
  /** Whether all that is known is that it was longer. */
  readonly isAbove: boolean;
}

export interface WaitRow {
  readonly actor: string;
  readonly pending: number;
  readonly inAsk: number;
  readonly inStep: number;
  readonly inRetry: number;
}

export interface ThreadRow {
  readonly rate: number;
  readonly busy: number;
  readonly queuedBytes: number;
  readonly heapBytes: number;
  readonly isStuck: boolean;
}

export interface Checkpoint {
  readonly at: number;
  readonly id: number;
  readonly bytes: number;
  readonly durationMs: number;
}

export interface Incident {
  readonly at: number;
  readonly error: string;
}

export interface KeyTimers {
  readonly total: number;
  readonly earliest: readonly { timestamp: number; domain: 'event' | 'processing'; tag?: string; everyMs?: number }[];
}

export type LookupResult =
  | { readonly states: readonly { name: string; value: string }[]; readonly timers: KeyTimers }
  | { readonly error: string };
