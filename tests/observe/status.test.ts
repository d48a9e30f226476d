import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, it, onTestFinished } from 'vitest';
import {
  deadLetters,
  defineActor,
  defineApp,
  defineSink,
  defineSource,
  from,
  input,
  output,
  valueState,
} from '../../runtime/index.js';
import { fileSource } from '../../runtime/connectors/files/file-source.js';
import { statusOf } from '../../runtime/observe/status.js';
import { startTest } from '../../runtime/testing/index.js';

const refuse = (bad: number) => (n: number) => {
  if (n === bad) throw new RangeError(`no ${n}`);
  return n;
};

const audit = defineActor({ name: 'audit', receive() {} });
const tally = defineActor({
  name: 'tally',
  state: { sum: valueState({ default: 0 }) },
  outputs: { seen: output<number>() },
  receive(n: number, { state, out, metrics, send }) {
    metrics.counter('turns').inc();
    state.sum.update(state.sum.value() + refuse(3)(n));
    out.seen.emit(n);
    send(audit, 'all', n);
  },
});
const pushed = input<number>('pushed');
const numbers = defineSource<number, number>({
  name: 'numbers',
  splits: () => ['a'],
  async *read(_split, position, { deadLetter }) {
    if (position) return;
    deadLetter('x', new Error('unreadable'));
    yield { records: [1, 2, 3, 4, 5], position: 5 };
  },
});
const sink = defineSink<number>({ name: 'sink', open: () => ({ write() {} }) });
const app = defineApp(import.meta.url, {
  actors: [audit],
  flows: [
    from(numbers).map(refuse(1)).keyBy(String).to(tally),
    from(pushed).map(refuse(10)).keyBy(String).to(tally),
    from(tally.outputs.seen).map(refuse(4)).into(sink),
  ],
});

async function started() {
  const system = await startTest(app, { threads: 3 });
  await system.drained;
  for (const n of [10, 11, 12]) system.push(pushed, n);
  await system.settle();
  return system;
}

it('counts records, messages and dead letters where they arise', async () => {
  const system = await started();
  const status = await statusOf(system);
  expect(status.sources).toMatchObject([
    { name: 'numbers', records: 5, deadLetters: 2, splits: 1, endedSplits: 1, progress: undefined },
    { name: 'pushed', records: 3, deadLetters: 1 },
  ]);
  expect(status.actors).toMatchObject([
    { name: 'audit', messages: 5, keys: 0, hearsHost: false },
    { name: 'tally', messages: 6, keys: 5, deadLetters: 2, sendsTo: ['audit'] },
  ]);
  expect(status.sinks).toEqual([{ name: 'sink', records: 4 }]);
  expect(status.deadLetters.total).toBe(system.collected(deadLetters).length);
  expect(status.deadLetters.recent.map(({ from, message, error }) => `${from} ${message} ${error}`).sort()).toEqual([
    "numbers 'x' Error: unreadable",
    'numbers 1 RangeError: no 1',
    'pushed 10 RangeError: no 10',
    'tally 3 RangeError: no 3',
    'tally 4 RangeError: no 4',
  ]);
});

it('keeps every count through a rescale to fewer threads, and after the stop', async () => {
  const system = await started();
  const before = await statusOf(system);
  await system.rescale(1);
  system.push(pushed, 20);
  await system.stop();
  const after = await statusOf(system);
  expect(after).toMatchObject({ phase: 'ended', threads: [{}], restarts: { total: 0 }, deadLetters: { total: 5 } });
  expect(after.actors[1]).toMatchObject({ messages: 7, keys: 6, counters: new Map([['turns', 7]]) });
  const perThread = (status: typeof after) => status.actors[1].byThread.map(({ messages }) => messages);
  expect(perThread(after)).toEqual(perThread(before).map((count, thread) => count + Number(thread === 0)));
  expect(after.sources.map(({ records }) => records)).toEqual([5, 4]);
  expect(after.checkpoints).toMatchObject({ completed: 2, history: [{ id: 1 }, { id: 2 }], failed: 0 });
  expect(after.checkpoints.storedBytes).toBeGreaterThan(0);
});

it('measures the progress of plain and gzipped files in bytes on disk', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'keyloom-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const text = Array.from({ length: 100_000 }, (_, n) => `{"n":${(n * n) % 999_983}}\n`).join('');
  for (const [name, bytes] of [
    ['a.jsonl', text],
    ['b.jsonl.gz', gzipSync(text)],
  ] as const) {
    const path = join(folder, name);
    writeFileSync(path, bytes);
    const { definition } = fileSource('file', path);
    const done = [];
    for await (const { progress } of definition.read(path, undefined, { signal: new AbortController().signal })) {
      if (progress) done.push(progress.doneBytes / progress.totalBytes);
    }
    expect(done[0]).toBeLessThan(0.7);
    expect(done).toEqual(done.toSorted((a, b) => a - b));
    expect(done.at(-1)).toBe(1);
  }
  const system = await startTest(
    defineApp(import.meta.url, { flows: [from(fileSource<number>('files', folder)).into(sink)] }),
  );
  await system.drained;
  const totalBytes = text.length + statSync(join(folder, 'b.jsonl.gz')).size;
  expect((await statusOf(system)).sources).toMatchObject([
    { records: 200_000, splits: 2, endedSplits: 2, progress: { doneBytes: totalBytes, totalBytes } },
  ]);
});

it('fails a source whose progress makes no sense', async () => {
  const odd = defineSource<number, number>({
    name: 'odd',
    splits: () => ['a'],
    async *read() {
      yield { records: [], position: 0, progress: { doneBytes: 2, totalBytes: 1 } };
    },
  });
  const system = await startTest(defineApp(import.meta.url, { flows: [from(odd).into(sink)] }));
  system.on('error', () => {});
  await expect(system.drained).rejects.toThrow(/progress in a batch of source "odd" must be/);
});
