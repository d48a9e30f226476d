/** Keyloom must give what Flink gives, output for output and with the same timestamps. */
import { defineActor, defineApp, from, input, output } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { beforeAll, describe, expect, it } from 'vitest';
import { type Event, splitSource, timeOf } from '../routing/events.js';
import { type Comparison, comparisons } from './comparisons.js';
import { build, isJoin } from './programs.js';
import { type Result, runFlink } from './run-flink.js';
import type { Line } from './two-sided.js';

let flink: Map<string, Result[]>;
beforeAll(async () => void (flink = await runFlink(comparisons)));

describe.each(comparisons.map((comparison) => [comparison.name, comparison] as const))('%s', (name, comparison) => {
  const [kind, allowedLateness] = comparison.program;

  function expected() {
    const results = flink.get(name)!;
    expect(results.length).toBeGreaterThan(50);
    if (kind === 'tumbling' || kind === 'sliding') expect(results.some(isLate)).toBe(true);
    // A session fires at its end, one millisecond after Flink's.
    return kind === 'session' ? results.map((result) => ({ ...result, timestamp: result.timestamp + 1 })) : results;
  }

  // Flink gives count windows no usable timestamp, and only its interval join stamps pairs as Keyloom does.
  const isStamped = kind !== 'count' && (!isJoin(comparison.program) || kind === 'join within inner');
  function comparable(results: readonly Result[]) {
    const groups = byKey(isStamped ? results : results.map((result) => ({ ...result, timestamp: 0 })));
    if (isJoin(comparison.program)) for (const lines of Object.values(groups)) lines.sort();
    return groups;
  }

  it('agrees, given a watermark after each record', async () => {
    expect(comparable(await runKeyloom(comparison, 'input', 2))).toEqual(comparable(expected()));
  });

  // The others depend on when exactly the watermark arrives, which is up to the threads.
  if (kind !== 'timers' && !((kind === 'tumbling' || kind === 'sliding') && allowedLateness > 0)) {
    it('agrees, read from a source in batches', async () => {
      expect(comparable(await runKeyloom(comparison, 'source', 3))).toEqual(comparable(expected()));
    });
  }
});

const stamper = defineActor({
  name: 'stamper',
  outputs: { results: output<Result>() },
  receive: ([key, text]: Line, { timestamp, out }) => out.results.emit({ key, timestamp, text }),
});

async function runKeyloom({ events, outOfOrder, program }: Comparison, origin: 'input' | 'source', threads: number) {
  const pushed = input<Event>('pushed');
  const timed = from(origin === 'input' ? pushed : splitSource([events], 500)).eventTime(timeOf, { outOfOrder });
  const { routes, outputs } = build(program, timed);
  const flows = [...routes, ...outputs.map((lines) => lines.keyBy(([key]) => key).to(stamper))];
  const system = await startTest(defineApp(import.meta.url, { flows }), { threads });
  if (origin === 'source') await system.drained;
  for (const [index, event] of origin === 'input' ? events.entries() : []) {
    system.push(pushed, event);
    system.advanceWatermark(pushed, event.at - outOfOrder - 1);
    // Under backpressure, mail may pass timers that are due, which is a documented difference.
    if (index % 100 === 0) await system.settle();
  }
  await system.stop({ drain: true });
  return system.collected(stamper.outputs.results);
}

const isLate = ({ text }: Result) => text.startsWith('late ');

/** Order counts within a key. Late records take another path than results, so they are kept apart. */
function byKey(results: readonly Result[]): Record<string, string[]> {
  const groups: Record<string, string[]> = {};
  for (const result of results) {
    (groups[isLate(result) ? `${result.key} (late)` : result.key] ??= []).push(`${result.timestamp}: ${result.text}`);
  }
  return groups;
}
