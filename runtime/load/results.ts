/** What a load test finds. It is plain data, and a figure that could not be measured is undefined. */
import type { Thresholds } from './scenario.js';

export interface LoadReport {
  name: string;
  /** Whether every run kept every threshold. */
  passed: boolean;
  /** As ISO 8601. */
  startedAt: string;
  machine: { cores: number; cpu: string; node: string };
  settings: LoadSettings;
  runs: LoadRun[];
}

export interface LoadSettings {
  /** The name of the actor or input. */
  to: string;
  call: 'send' | 'push' | 'ask' | 'durable-ask';
  /** Undefined for flat out. */
  rate: number | undefined;
  concurrency: number | undefined;
  traffic: 'uniform' | 'zipf' | 'hot-key';
  keys: number;
  skew: number | undefined;
  seed: number;
  durationMs: number;
  warmupMs: number;
  durable: boolean;
}

/** One thread count. Only `failed` and `firstError` take in the warm-up. */
export interface LoadRun {
  threads: number;
  sent: number;
  /** At a fixed rate, the messages that came due and that there was no time to send. They count in `latency`. */
  unsent: number;
  /** Dead letters and rejected asks. */
  failed: number;
  firstError: string | undefined;
  /** Records that went to a `late` output. */
  late: number;
  /** How often the threads were restarted after a failure. */
  restarts: number;
  /** From the first message until all that was sent, and all that it caused, was handled. */
  elapsedMs: number;
  /** What was sent, less what failed, per second of `elapsedMs`. */
  throughput: number;
  latency: Latency | undefined;
  /** The peaks: of the whole process, and of the JavaScript heaps of the threads together. */
  memory: { rssBytes: number; heapBytes: number };
  checkpoints: { count: number; p50Ms: number; maxMs: number; maxBytes: number } | undefined;
  busy: Busy;
  limit: Limit;
  breaches: Breach[];
  timeline: Moment[];
}

export interface Latency {
  /** How many messages were timed. */
  samples: number;
  p50Ms: number;
  p99Ms: number;
  p999Ms: number;
  maxMs: number;
  /** From the median up, as far as the samples reach. `share` of the messages took at most `ms`. */
  curve: { share: number; ms: number }[];
}

/** `sender` and `threads` are shares of the time, from 0 to 1. `cores` is how many the process kept busy. */
export interface Busy {
  sender: number;
  threads: number[];
  cores: number;
}

export interface Limit {
  kind: 'none' | 'sender' | 'hot-thread' | 'threads' | 'cores' | 'waiting';
  /** The evidence, and what to try. */
  reason: string;
}

export interface Breach {
  threshold: keyof Thresholds;
  allowed: number;
  measured: number | undefined;
}

/** The stretch of a run that ends at `atMs`. */
export interface Moment {
  atMs: number;
  /** Of the messages that were handled in it. */
  throughput: number;
  /** Of the messages that were due in it. */
  p99Ms: number | undefined;
  rssBytes: number | undefined;
  /** The longest checkpoint that ended in it. */
  checkpointMs: number | undefined;
}
