/** Holds a run against the thresholds of its scenario. */
import { badOption, checkOptions } from '../../actors/checks/options.js';
import type { Breach, LoadRun } from './results.js';
import type { Thresholds } from './scenario.js';

type Figures = Pick<LoadRun, 'throughput' | 'latency' | 'memory' | 'checkpoints' | 'failed'>;

export const THRESHOLDS: Record<keyof Thresholds, { label: string; of: (run: Figures) => number | undefined }> = {
  minThroughput: { label: 'Messages a second', of: (run) => run.throughput },
  maxP50Ms: { label: 'p50 latency in ms', of: (run) => run.latency?.p50Ms },
  maxP99Ms: { label: 'p99 latency in ms', of: (run) => run.latency?.p99Ms },
  maxP999Ms: { label: 'p99.9 latency in ms', of: (run) => run.latency?.p999Ms },
  maxLatencyMs: { label: 'Maximum latency in ms', of: (run) => run.latency?.maxMs },
  maxMemoryMb: { label: 'Memory in MiB', of: (run) => run.memory.rssBytes / 2 ** 20 },
  maxCheckpointMs: { label: 'Longest checkpoint in ms', of: (run) => run.checkpoints?.maxMs },
  maxFailed: { label: 'Failed turns', of: (run) => run.failed },
};

/** A figure that could not be measured keeps no threshold. */
export function breachesOf(run: Figures, thresholds: Thresholds): Breach[] {
  return (Object.keys(THRESHOLDS) as (keyof Thresholds)[]).flatMap((threshold) => {
    const allowed = thresholds[threshold];
    if (allowed === undefined) return [];
    const measured = THRESHOLDS[threshold].of(run);
    const isKept = measured !== undefined && (isFloor(threshold) ? measured >= allowed : measured <= allowed);
    return isKept ? [] : [{ threshold, allowed, measured }];
  });
}

export function isFloor(threshold: keyof Thresholds): boolean {
  return threshold.startsWith('min');
}

export function checkThresholds(thresholds: Thresholds): Thresholds {
  checkOptions('thresholds', thresholds, Object.keys(THRESHOLDS));
  for (const [name, value] of Object.entries(thresholds)) {
    if (value !== undefined && !(typeof value === 'number' && value >= 0))
      throw badOption(`Threshold ${name}`, 'a number of at least 0', value);
  }
  return { ...thresholds, maxFailed: thresholds.maxFailed ?? 0 };
}
