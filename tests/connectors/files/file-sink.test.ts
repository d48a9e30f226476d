import { appendFileSync, existsSync, readdirSync, readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { fileSink } from '../../../runtime/connectors/files/file-sink.js';
import { failure, newFolder, readAll, save } from './drive.js';

let runs = 0;
const open = (folder, { name = 'out', format = 'jsonl', thread = 0, threads = 1, runId = `run${runs++}` } = {}) =>
  fileSink(name, folder, { format }).definition.open({ thread, threads, runId });
const names = (folder) => readdirSync(folder).sort();
const hidden = (folder) => names(folder).filter((name) => /^\.(?!keyloom-folder-)/.test(name));
const texts = (folder) =>
  names(folder).flatMap((name) => (name.startsWith('.') ? [] : [readFileSync(join(folder, name), 'utf8')]));
const visible = (folder) =>
  texts(folder).flatMap((text) =>
    text
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line)),
  );

async function written(format, ...batches) {
  const folder = newFolder();
  const writer = open(folder, { format });
  for (const records of batches) await writer.write(records);
  await writer.commit(await writer.prepare({ id: 1, publish: true }));
  await writer.close();
  return folder;
}

describe('committing', () => {
  test('makes no folder until there is a record', async () => {
    const folder = join(newFolder(), 'a', 'b');
    const writer = open(folder);
    await writer.recovered();
    await writer.commit(await writer.prepare({ id: 1, publish: true }));
    expect(existsSync(folder)).toBe(false);
    await writer.write([1]);
    await writer.commit(await writer.prepare({ id: 2, publish: true }));
    expect(visible(folder)).toEqual([1]);
  });

  test('shows records only once a publishing checkpoint is committed', async () => {
    const folder = newFolder();
    const writer = open(folder);
    await writer.write([1]);
    await writer.commit(await writer.prepare({ id: 1, publish: false }));
    await writer.write([2]);
    const preparing = writer.prepare({ id: 2, publish: true });
    await writer.write([3]);
    const prepared = await preparing;
    expect(visible(folder)).toEqual([]);
    await writer.commit(prepared);
    await writer.commit(prepared);
    expect(texts(folder)).toEqual(['1\n2\n']);
    await writer.close();
  });

  test('names files in the order written although the clock goes back', async () => {
    const folder = newFolder();
    for (let n = 0; n < 12; n += 2) {
      using _clock = vi.spyOn(Date, 'now').mockReturnValue(1e12 - n * 1000);
      const writer = open(folder, { runId: `z${99 - n}` });
      await writer.recovered();
      for (const record of [n, n + 1]) {
        await writer.write([record]);
        await writer.commit(await writer.prepare({ id: 1, publish: true }));
      }
    }
    expect(visible(folder)).toEqual([...Array(12).keys()]);
  });

  test('leaves alone the files of another sink in the same folder', async () => {
    const folder = save('.keep', '').replace('.keep', '');
    for (const name of ['out.2', 'out-2', '../out', 'out']) {
      const writer = open(folder, { name });
      await writer.write([name]);
      await writer.prepare({ id: 1, publish: false });
      await writer.close();
    }
    await open(folder).recovered();
    expect(hidden(folder)).toHaveLength(4);
    await open(folder, { name: 'out.2' }).recovered();
    expect(
      hidden(folder)
        .map((name) => readFileSync(join(folder, name), 'utf8'))
        .sort(),
    ).toEqual(['', '"../out"\n', '"out-2"\n']);
  });

  test('says so when committed output has been cut, or the folder is a file', async () => {
    const folder = newFolder();
    const first = open(folder);
    await first.write([1, 2]);
    const prepared = await first.prepare({ id: 1, publish: true });
    truncateSync(join(folder, hidden(folder)[0]), 1);
    const second = open(folder);
    await second.commit(prepared);
    expect(await failure(second.recovered())).toMatch(/^SINK_FAILED: .*had 4 bytes/);
    expect(await failure(open(save('file', '')).recovered())).toMatch(/^SINK_FAILED: Sink "out" cannot write to/);
  });

  test('publishes exactly the records of durable checkpoints, through crashes and rescaling', async () => {
    const step = fc.record({ count: fc.nat(3), publish: fc.boolean(), commit: fc.boolean() });
    const run = fc.record({
      threads: fc.integer({ min: 1, max: 3 }),
      steps: fc.array(step, { maxLength: 4 }),
      diesRecovering: fc.boolean(),
    });
    await fc.assert(
      fc.asyncProperty(fc.array(run, { maxLength: 4 }), async (plan) => {
        const folder = newFolder();
        const expected = [];
        let next = 0;
        let stored = [];
        for (const { threads, steps, diesRecovering } of [...plan, { threads: 2, steps: [] }]) {
          const runId = `run${runs++}`;
          const writers = Array.from({ length: threads }, (_, thread) => open(folder, { thread, threads, runId }));
          for (const [old, values] of stored.entries())
            for (const value of values) await writers[old % threads].commit(value);
          for (const writer of diesRecovering ? writers.slice(0, 1) : writers) await writer.recovered();
          if (diesRecovering) continue;
          let owed = writers.map(() => []);
          for (const { count, publish, commit } of steps) {
            for (const [thread, writer] of writers.entries()) {
              const records = Array.from({ length: count }, () => next++);
              await writer.write(records);
              expected.push(...records);
              owed[thread].push(await writer.prepare({ id: 1, publish }));
            }
            stored = structuredClone(owed);
            if (!commit) continue;
            for (const [thread, writer] of writers.entries())
              for (const value of owed[thread]) await writer.commit(value);
            owed = writers.map(() => []);
          }
          if (steps.length === 0) continue;
          // A checkpoint that never becomes durable, and a torn write.
          for (const writer of writers) await writer.write(['lost']);
          for (const writer of writers) await writer.prepare({ id: 1, publish: false });
          for (const writer of writers) await writer.close();
          for (const name of hidden(folder)) appendFileSync(join(folder, name), '"to');
        }
        expect(visible(folder).sort((a, b) => a - b)).toEqual(expected);
        expect(hidden(folder)).toEqual([]);
      }),
      { numRuns: 40, seed: 6 },
    );
  });
});

describe('what is written', () => {
  test('gives every storable value a JSON form', async () => {
    class Point {
      x = 1n;
    }
    const folder = await written('jsonl', [
      { big: 2n ** 64n, map: new Map([['a', new Set([1n])]]), none: new Map(), date: new Date(0), gone: undefined },
      [Buffer.from('hi'), new Float32Array([1, NaN]), new BigInt64Array(1), -Infinity, new Date(NaN), new Point()],
      undefined,
      NaN,
      Buffer.from('hi'),
    ]);
    expect(visible(folder)).toEqual([
      { big: '18446744073709551616', map: [['a', ['1']]], none: [], date: '1970-01-01T00:00:00.000Z' },
      ['aGk=', [1, 'NaN'], ['0'], '-Infinity', null, { x: '1' }],
      null,
      'NaN',
      'aGk=',
    ]);
  });

  test('writes CSV that csv-parse and fileSource both read back', async () => {
    const text = fc.string({ unit: fc.constantFrom(...'a ,;"\n\r\té€') }).map((rest) => `x${rest}`);
    await fc.assert(
      fc.asyncProperty(fc.array(fc.record({ a: text, 'b, "c"': text }), { minLength: 1 }), async (records) => {
        const folder = await written('csv', records);
        expect(parse(texts(folder)[0], { columns: true, bom: true })).toEqual(records);
        expect((await readAll(folder)).records).toEqual(records);
      }),
      { numRuns: 40, seed: 6 },
    );
  });

  test('reads back records that are empty or equal to the header', async () => {
    const names = fc.constantFrom(['a'], ['a', 'b'], ['a, b', 'c'], ['a', 'b', 'c;d']);
    await fc.assert(
      fc.asyncProperty(names, fc.array(fc.nat(2), { minLength: 1 }), async (names, kinds) => {
        const records = kinds.map((kind) => Object.fromEntries(names.map((name) => [name, ['', name, '7'][kind]])));
        const folder = await written('csv', records);
        expect(parse(texts(folder)[0], { columns: true })).toEqual(records);
        expect((await readAll(folder)).records).toEqual(records);
      }),
      { numRuns: 30, seed: 6 },
    );
  });

  test('keeps text from running as a formula, and numbers as numbers', async () => {
    const cells = ['=1+1', '+1+1', '-1-A1', '@SUM(A1)', ' =x', '\t=x', -1, -5n, 'a=b', '-12.50', '+1e3'];
    const folder = await written(
      'csv',
      cells.map((cell) => ({ '=head': cell })),
    );
    expect(parse(texts(folder)[0]).flat()).toEqual([
      "'=head",
      ...cells.map((cell, i) => (i < 6 ? `'${cell}` : String(cell))),
    ]);
  });

  test('quotes text of digits, and reads back a negative number that was text', async () => {
    const folder = await written('csv', [{ zip: '00501', phone: '+4930', n: '-12.50', count: 7 }]);
    expect(texts(folder)).toEqual(['zip,phone,n,count\n"00501","+4930",-12.50,7\n']);
    const { records } = await readAll(folder, { columns: { zip: 'string', phone: 'string', n: 'number' } });
    expect(records).toEqual([{ zip: '00501', phone: '+4930', n: -12.5 }]);
  });

  test('starts a new CSV file rather than drop a field or garble an accent', async () => {
    const folder = await written(
      'csv',
      [{ a: 1 }, { b: [new Date(0)] }],
      [{ b: 2 }],
      [{ c: new Date(0) }],
      [{ a: 'é' }],
    );
    expect(texts(folder)).toEqual([
      'a,b\n1,\n,"[""1970-01-01T00:00:00.000Z""]"\n,2\n',
      'a,b,c\n,,1970-01-01T00:00:00.000Z\n',
      '\ufeffa,b,c\né,,\n',
    ]);
    expect(texts(await written('csv', ['a', 1, undefined]))).toEqual(['value\na\n1\n""\n']);
  });
});
