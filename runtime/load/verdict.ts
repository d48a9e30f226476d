/** Says what held a run back, from how busy its parts were. */
import { percent } from './report/figures.js';
import type { Busy, Limit } from './results.js';

export interface Evidence {
  readonly busy: Busy;
  /** Of the machine. */
  readonly cores: number;
  /** At a fixed rate: the share of it that was sent and handled. */
  readonly shareOfRate: number | undefined;
}

/** A part that never rests still shows gaps, from waking and from its event loop. */
const SATURATED = 0.8;
/** A thread is hot if the others together average less than this share of its load. */
const UNEVEN = 0.7;
/** The wait for the last message counts into the time, so even a rate that is kept measures a little lower. */
const KEPT = 0.97;

export function verdictOf({ busy, cores, shareOfRate }: Evidence): Limit {
  const { sender, threads } = busy;
  const busiest = Math.max(...threads);
  const total = threads.reduce((sum, share) => sum + share, 0);
  const others = (total - busiest) / (threads.length - 1);
  const loads = `The sender was busy ${percent(sender)} of the time, and the busiest thread ${percent(busiest)}.`;
  const limit = (kind: Limit['kind'], reason: string): Limit => ({ kind, reason });

  if (shareOfRate !== undefined && shareOfRate >= KEPT) return limit('none', `The rate was kept. ${loads}`);
  const areThreadsFull = busiest >= SATURATED && busiest >= sender;
  if (areThreadsFull && others < UNEVEN * busiest) {
    return limit(
      'hot-thread',
      `Thread ${threads.indexOf(busiest)} was busy ${percent(busiest)} of the time, and the others ${percent(others)}. ` +
        'More threads will not help one hot key: split it, or make its turns cheaper.',
    );
  }
  // With a core for the sender and one for each thread, further cores would stand idle.
  if (threads.length >= cores && busy.cores >= SATURATED * cores) {
    return limit(
      'cores',
      `The process kept ${busy.cores.toFixed(1)} of ${cores} cores busy. More threads will not help.`,
    );
  }
  if (sender >= SATURATED && !areThreadsFull) {
    return limit(
      'sender',
      `${loads} Make messages cheaper to build, or read them from a source, which runs on the threads.`,
    );
  }
  // What an async turn does after an await is missing from its thread's load, but not from the CPU time.
  if (!areThreadsFull && busy.cores - sender < SATURATED * threads.length) {
    return limit(
      'waiting',
      `${loads} The rest went to waiting: for async turns, sinks, the disk, or cores that others used.`,
    );
  }
  const load = percent(areThreadsFull ? total / threads.length : Math.min(1, (busy.cores - sender) / threads.length));
  if (threads.length === 1)
    return limit('hot-thread', `The only thread was busy ${load} of the time. Try more threads.`);
  if (threads.length < cores)
    return limit('threads', `The threads were busy ${load} of the time, and cores were left. Try more threads.`);
  return limit(
    'cores',
    `The threads were busy ${load} of the time, but got only ${busy.cores.toFixed(1)} of ${cores} cores. ` +
      'Other work took the rest, or turns block their thread.',
  );
}
