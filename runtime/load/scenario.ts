/** A load test, as users write it. */
import type { Hook } from '../../actors/checks/options.js';
import type { App } from '../../actors/app.js';
import type { Duration } from '../../actors/checks/duration.js';
import type { Recipient } from '../../actors/recipient.js';
import type { Input } from '../../actors/source.js';
import type { StartOptions } from '../host/settings.js';

export interface Scenario<M = unknown> extends LoadOptions {
  /** The title of the report. Default: the name of `to`. */
  name?: string | undefined;
  app: App;
  to: Recipient<M> | Input<M>;
  /** Makes the message or record for a key. `index` counts from 0 in each run, the warm-up included. */
  message(key: string, index: number): NoInfer<M>;
  /** Names a key by its rank, where 0 is the hottest. Default: `key-0`, `key-1` and so on. */
  key?: Hook<[rank: number], string>;
}

/** All that a scenario may set, and `runLoad` may override. */
export interface LoadOptions {
  /** One run for each count. Default: that of `start`. */
  threads?: number | readonly number[] | undefined;
  /** Messages a second. Default Infinity: as fast as the app takes them. */
  rate?: number | undefined;
  /** How long each run is measured. Default '5s'. */
  duration?: Duration | undefined;
  /** How long the same load runs before that. Default '1s'. */
  warmup?: Duration | undefined;
  /** How many different keys. Default 10,000. */
  keys?: number | undefined;
  /** Default 'uniform'. */
  traffic?: 'uniform' | 'zipf' | 'hot-key' | undefined;
  /** For 'zipf' the exponent, by default 1. For 'hot-key' that key's share of the messages, by default 0.5. */
  skew?: number | undefined;
  /** The same seed draws the same keys. Default 1. */
  seed?: number | undefined;
  /** Default 'send', which for an input means `push`. */
  call?: 'send' | 'ask' | 'durable-ask' | undefined;
  /** The most asks that wait at once. Default 1,000 flat out, and a second's worth at a fixed rate. */
  concurrency?: number | undefined;
  /** Whether to take checkpoints, into a new folder that is removed after the run. Default true. */
  durable?: boolean | undefined;
  /** Where that folder is made, and so which disk is measured. Default: the system's temporary folder. */
  tempDir?: string | undefined;
  /** How long the app may take over what is left when the sending ends. Default '30s'. */
  timeout?: Duration | undefined;
  start?: Omit<StartOptions, 'threads' | 'dir'> | undefined;
  /** Every run must keep all of them. */
  thresholds?: Thresholds | undefined;
}

export interface Thresholds {
  /** Messages a second. */
  minThroughput?: number | undefined;
  maxP50Ms?: number | undefined;
  maxP99Ms?: number | undefined;
  maxP999Ms?: number | undefined;
  maxLatencyMs?: number | undefined;
  maxMemoryMb?: number | undefined;
  maxCheckpointMs?: number | undefined;
  /** Dead letters and rejected asks. Default 0. */
  maxFailed?: number | undefined;
}
