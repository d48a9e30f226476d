// With this many keys a thread looks ahead in its mail, and turns overtake the writing of a checkpoint.
import { defineActor, defineApp, elements, from, listState, type StartOptions, valueState } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { expect, test } from 'vitest';
import { KeyBuffer } from '../../runtime/codec/key.js';
import { Random } from '../../runtime/testing/random.js';
import { probe, range } from './probe.js';

const KEYS = 14_000;

function keysWithOneHash(prefix: string) {
  const seen = new Map<number, string>();
  const buffer = new KeyBuffer();
  for (let n = 0; ; n++) {
    const key = `${prefix}${n}`;
    const { hash } = buffer.setText(key);
    if (seen.has(hash)) return [seen.get(hash)!, key];
    seen.set(hash, key);
  }
}

const LONG = 'a key that is too long for an entry of the table ';
const colliding = [...keysWithOneHash('short '), ...keysWithOneHash(LONG)];
const random = new Random(1);
const changes = range(5 * KEYS).map((step) => {
  const n = step < KEYS ? step : random.below(KEYS);
  const key = random.chance(0.01) ? random.pick(colliding) : n % 5 === 0 ? `${LONG}#${n}` : `k${n}`;
  return { key, step, kind: random.pick(['count', 'count', 'count', 'count', 'count', 'last', 'list', 'clear']) };
});

let reached = 0;
const tally = defineActor({
  name: 'tally',
  state: { count: valueState({ default: 0 }), last: valueState<number>({ ttl: '1d' }), steps: listState<number>() },
  receive({ key, step, kind }: (typeof changes)[number], ctx) {
    const { count, last, steps } = ctx.state;
    if (key !== ctx.key) throw new Error(`${key} came to ${ctx.key}`);
    reached = step;
    if (kind === 'clear') return [count, last, steps].forEach((state) => state.clear());
    count.update(count.value() + 1);
    if (kind === 'last') last.update(last.value() === undefined ? step : undefined);
    if (kind === 'list') steps.update([...steps.get().slice(-1), step]);
  },
});

function model() {
  const all = new Map<string, { count: number; last: number | undefined; steps: number[] }>();
  for (const { key, step, kind } of changes) {
    const { count, last, steps } = all.get(key) ?? { count: 0, last: undefined, steps: [] };
    if (kind === 'clear') all.delete(key);
    else {
      all.set(key, {
        count: count + 1,
        last: kind !== 'last' ? last : last === undefined ? step : undefined,
        steps: kind === 'list' ? [...steps.slice(-1), step] : steps,
      });
    }
  }
  return all;
}

test.each<StartOptions>([{ backend: 'heap' }, { backend: 'lmdb', cacheMb: 1.6 }])(
  'many keys end as in a Map, across crashes, with %j',
  async (options) => {
    const flow = from(elements('changes', changes)).keyBy(({ key }) => key);
    await using system = await startTest(defineApp(import.meta.url, { flows: [flow.to(tally)] }), {
      ...options,
      threads: 1,
    });
    reached = 0;
    for (const step of [1.5 * KEYS, 2.5 * KEYS, 3.5 * KEYS]) {
      while (reached < step) await system.checkpoint();
      expect(reached).toBeLessThan(changes.length - 1);
      await system.crash();
    }
    await system.drained;
    const expected = model();
    for await (const [key, view] of system.scan(tally)) {
      if (JSON.stringify(view) !== JSON.stringify(expected.get(key)))
        expect([key, view]).toEqual([key, expected.get(key)]);
      expected.delete(key);
    }
    expect(expected.size).toBe(0);
  },
);

test('a scan on LMDB gives each key once, while keys move between the cache and the disk', async () => {
  const p = await probe({ count: valueState({ default: 0 }) }, { backend: 'lmdb', cacheMb: 0.05, threads: 1 });
  const touch = (key: number) => p.send(key, ({ count }) => count.update(count.value() + 1));
  range(3000).forEach(touch);
  const seen: number[] = [];
  for await (const [key] of p.system.scan(p.actor)) {
    if (seen.push(Number(key)) % 10 === 0) range(20).forEach(() => touch(random.below(3500)));
  }
  expect(new Set(seen).size).toBe(seen.length);
  expect(seen.filter((key) => key < 3000)).toHaveLength(3000);
});
