import { deadLetters, start } from 'keyloom';
import { expect, test } from 'vitest';
import app from './apps/copy-records.js';
import { failure, newFolder, read, readAll, save } from './drive.js';

const DEAD_LETTERS = { onBadRecord: 'dead-letter' };

test('takes a row of 65,536 cells, and makes one bad record of a wider one with a line break in it', async () => {
  const path = save('a.csv', `a,b\nx,1${','.repeat(65_534)}\ny,2${','.repeat(65_535)}"p\nq,9"\nz,3\n`);
  const { records, dead } = await readAll(path, DEAD_LETTERS);
  expect(records.map(({ a }) => a)).toEqual(['x', 'z']);
  expect(dead.map(({ message }) => message)).toEqual([expect.stringMatching(/line 3.*65,536 cells/)]);
});

test('names the limit when the header is past it', async () => {
  const row = `${'a,'.repeat(65_536)}a\n`;
  for (const options of [{}, { columns: { a: 'string' } }, { header: 1 }]) {
    expect(await failure(read('a.csv', row + row, options))).toMatch(/^BAD_FILE: .*65,536 cells/);
  }
});

test('takes JSON of 256 levels and no more, and counts no bracket in a string', async () => {
  const nested = (levels) => `${'['.repeat(levels)}${']'.repeat(levels)}`;
  const lines = [JSON.stringify({ text: `"${'['.repeat(999)}` }), nested(256), nested(257)];
  const { records, dead } = await readAll(save('a.jsonl', lines.join('\n')), DEAD_LETTERS);
  expect(records).toEqual(lines.slice(0, 2).map((line) => JSON.parse(line)));
  expect(dead.map(({ message }) => message)).toEqual([expect.stringMatching(/line 3.*256 levels/)]);
});

test('undoes the doubled quotes of a long cell', async () => {
  const text = '"€""x'.repeat(20_000);
  expect(await read('a.csv', `a,b\n"${text.replaceAll('"', '""')}",1\n`)).toEqual([{ a: text, b: '1' }]);
});

test('makes one dead letter of each line that would fill a heap of 256 MB', async () => {
  const [input, out] = [newFolder(), newFolder()];
  save('commas.csv', `n,m\n1,1\n${','.repeat(15e6)}x\n2,2\n`, input);
  save('brackets.jsonl', `${'['.repeat(15e6)}\n{"n":3}\n[${'{},'.repeat(5e6)}1]\n{"n":4}\n`, input);
  const system = await start(app, { threads: 1, threadHeapMb: 256, args: { input, out } });
  const limits = [];
  system.subscribe(deadLetters, ({ error }) => void limits.push(/limit of ([\d,]+)/.exec(error.message)[1]));
  await system.drained;
  await system.stop();
  expect(limits.sort()).toEqual(['1,048,576', '256', '65,536']);
  expect((await readAll(out)).records.map(({ n }) => Number(n)).sort()).toEqual([1, 2, 3, 4]);
});
