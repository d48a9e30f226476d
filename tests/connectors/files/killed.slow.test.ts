import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { newFolder, save } from './drive.js';

const APP = join(import.meta.dirname, 'apps/numbered-rows.js');
const ROWS_PER_FILE = 40_000;
const KEYS = 7;

const isBad = (id) => id % 5000 === 99;
const rowsOf = (file) =>
  Array.from({ length: ROWS_PER_FILE }, (_, i) => {
    const id = file * ROWS_PER_FILE + i;
    return { id, key: `café-${id % KEYS}`, price: isBad(id) ? `bad${id}` : id + 0.5 };
  });
const csv = (rows) =>
  `id;key;price\r\n${rows.map((row) => `${row.id};${row.key};${row.price}\r\n`.replace('.', ',')).join('')}`;
const jsonl = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');
const FILES = {
  'a.csv': (rows) => iconv.encode(csv(rows), 'cp1252'),
  'b.txt': (rows) => Buffer.from(`\ufeff${csv(rows)}`, 'utf16le'),
  'c.jsonl': jsonl,
  'd.jsonl.gz': (rows) => gzipSync(jsonl(rows)),
  'e.json': (rows) => JSON.stringify(rows),
};

const published = (folder) => (existsSync(folder) ? readdirSync(folder).filter((name) => !name.startsWith('.')) : []);
const linesIn = (folder, skip) =>
  published(folder).flatMap((name) => readFileSync(join(folder, name), 'utf8').split('\n').slice(skip, -1));

test('writes every row of every format once, although killed in the middle of the files', async () => {
  const folder = newFolder();
  const out = join(folder, 'out');
  for (const [file, [name, encode]] of Object.entries(FILES).entries())
    save(`in/${name}`, encode(rowsOf(file)), folder);
  const ids = [...Array(Object.keys(FILES).length * ROWS_PER_FILE).keys()];
  const good = ids.filter((id) => !isBad(id));

  async function run(threads, killed) {
    const before = published(out).length;
    const child = spawn(process.execPath, [APP, folder, threads], { stdio: ['ignore', 'pipe', 'inherit'] });
    // Each run is killed once it has published something, so every restart is at a new place.
    child.stdout.on('data', () => killed && published(out).length > before && child.kill('SIGKILL'));
    const [code, signal] = await once(child, 'close');
    return signal ?? code;
  }
  expect(await run(2, true)).toBe('SIGKILL');
  expect(linesIn(out, 1).length).toBeLessThan(good.length);
  for (const threads of [3, 1]) expect(['SIGKILL', 0]).toContain(await run(threads, true));
  expect(await run(2, false)).toBe(0);

  const rows = linesIn(out, 1).map((line) => line.split(','));
  const written = rows.map(([id, key, price]) => `${id},${key},${price}`);
  expect(written.length).toBe(good.length);
  const all = new Set(written);
  expect(good.filter((id) => !all.has(`${id},café-${id % KEYS},${id}.5`))).toEqual([]);
  expect(new Set(rows.map(([, key, , count]) => `${key} ${count}`)).size).toBe(good.length);
  const dead = linesIn(join(folder, 'bad'), 0).map((line) => Number(/bad(\d+)/.exec(JSON.parse(line).message)[1]));
  expect(dead.sort((a, b) => a - b)).toEqual(ids.filter(isBad));
  expect(readdirSync(out).filter((name) => name.endsWith('.pending'))).toEqual([]);
});
