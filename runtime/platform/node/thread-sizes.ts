/** How many threads fit this machine or container, and how large their heaps may be. */
import { availableParallelism, totalmem } from 'node:os';
import { getHeapStatistics } from 'node:v8';
import type { ResourceLimits } from 'node:worker_threads';
import { type Quota, readQuota } from './quota.js';

const MB = 2 ** 20;
/** The rest of a memory quota is for what lies outside the heaps: keys, numbers, timers, rings and buffers. */
const HEAP_SHARE = 0.75;
const HOST_MB = 64;
/** Each thread has this besides the heap that `threadHeapMb` limits. */
const YOUNG_MB = 48;
/** By default there are no more threads than can each have this. */
const AMPLE_HEAP_MB = 128;
const MIN_HEAP_MB = 32;
const HEAP_FLAG = /--max[-_](?:old[-_]space[-_]size(?:[-_]percentage)?|heap[-_]size)[= ]"?[\d.]+/g;

export interface Machine {
  /** As many as may be busy all the time, and at least 1. */
  readonly cores: number;
  /** `Infinity` unless a quota leaves less than the machine has. */
  readonly quotaMb: number;
  /** What Node gives a heap by itself, or under `heapFlag`. */
  readonly nodeHeapMb: number;
  /** A flag of Node's that sets the heap of every thread, whatever limit the thread is started with. */
  readonly heapFlag: string | undefined;
}

export function thisMachine({ cpus, memoryBytes }: Quota = readQuota()): Machine {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ').match(HEAP_FLAG);
  return {
    cores: Math.max(1, Math.min(availableParallelism(), Math.floor(cpus))),
    quotaMb: memoryBytes < totalmem() ? Math.floor(memoryBytes / MB) : Infinity,
    nodeHeapMb: Math.floor(getHeapStatistics().heap_size_limit / MB) - YOUNG_MB,
    // The last one counts, and 0 switches it off.
    heapFlag: flags?.slice(-1).find((flag) => !/\D0+$/.test(flag)),
  };
}

/** One core is left to the host. */
export function defaultThreads(machine = thisMachine()): number {
  return Math.max(1, Math.min(machine.cores - 1, Math.floor(forThreadsMb(machine) / (AMPLE_HEAP_MB + YOUNG_MB))));
}

/** `warning` says why the limits will not hold. Without a quota or `threadHeapMb`, they are left to Node. */
export function heapLimits(
  machine: Machine,
  threads: number,
  threadHeapMb: number | undefined,
): { limits: ResourceLimits; warning: string | undefined } {
  const { heapFlag, nodeHeapMb, quotaMb } = machine;
  const overridden = `Node runs with ${heapFlag}, which sets the heap of every thread`;
  const remedy = 'Remove that flag from the command line or NODE_OPTIONS.';
  if (threadHeapMb !== undefined) {
    const isOverridden = heapFlag !== undefined && !heapFlag.endsWith(`size=${threadHeapMb}`);
    return {
      limits: { maxOldGenerationSizeMb: threadHeapMb },
      warning: isOverridden ? `${overridden}, so threadHeapMb: ${threadHeapMb} has no effect. ${remedy}` : undefined,
    };
  }
  const shareMb = Math.max(MIN_HEAP_MB, Math.floor(forThreadsMb(machine) / threads) - YOUNG_MB);
  if (shareMb >= nodeHeapMb) return { limits: {}, warning: undefined };
  return {
    limits: { maxOldGenerationSizeMb: shareMb, maxYoungGenerationSizeMb: YOUNG_MB },
    warning:
      heapFlag &&
      `${overridden}. The memory quota of ${quotaMb} MB has room for only ${shareMb} MB each, so the process may be killed. ${remedy}`,
  };
}

function forThreadsMb({ quotaMb }: Machine): number {
  return HEAP_SHARE * quotaMb - HOST_MB;
}
