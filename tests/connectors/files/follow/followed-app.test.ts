import { appendFileSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { start } from 'keyloom';
import { expect, test, vi } from 'vitest';
import app from '../apps/copy-log.js';
import { newFolder, save } from '../drive.js';
import { gzip } from './following.js';

test('follows a log through a rescale, a rotation and a restart, and stops for good when it is replaced', async () => {
  const input = save('app.jsonl', '1\n2\n');
  const out = newFolder();
  const options = { dir: newFolder(), threads: 1, args: { input, out }, checkpoints: { interval: 20 } };
  const copied = () =>
    readdirSync(out)
      .sort()
      .map((name) => (name.startsWith('.') ? '' : readFileSync(join(out, name), 'utf8')))
      .join('');
  const copies = (line) => vi.waitUntil(() => copied().includes(line), { timeout: 30_000 });

  const first = await start(app, options);
  await copies('2\n');
  appendFileSync(input, '3\n4');
  await first.rescale(2);
  await copies('3\n');
  await first.stop();

  appendFileSync(input, '4\n');
  renameSync(input, `${input}.1`);
  writeFileSync(input, '5\n');
  const second = await start(app, options);
  await copies('5\n');
  await second.stop();
  expect(copied()).toBe('1\n2\n3\n44\n5\n');

  writeFileSync(input, '6\n');
  const third = start(app, options).then((system) => system.on('error', () => {}).done);
  await expect(third).rejects.toMatchObject({ code: 'SOURCE_CANNOT_RESUME' });
});

test('reads logs on several threads once each, as they are renamed and gzipped around a rescale', async () => {
  const folder = newFolder();
  const at = (name) => join(folder, name);
  const out = newFolder();
  const options = { dir: newFolder(), threads: 2, args: { input: folder, out }, checkpoints: { interval: 20 } };
  const copied = () =>
    readdirSync(out)
      .filter((name) => !name.startsWith('.'))
      .flatMap((name) => readFileSync(join(out, name), 'utf8').trim().split('\n').map(Number))
      .sort((a, b) => a - b);
  const copies = (count) => vi.waitUntil(() => copied().length >= count, { timeout: 30_000 });
  save('a.jsonl', '1\n2\n', folder);
  save('b.jsonl', '3\n4\n5\n', folder);

  const system = await start(app, options);
  await copies(5);
  renameSync(at('a.jsonl'), at('renamed.jsonl'));
  writeFileSync(at('a.jsonl'), '6\n');
  gzip(at('b.jsonl'), at('packed.gz'));

  await copies(6);
  await system.rescale(3);
  writeFileSync(at('c.jsonl'), '7\n');
  await copies(7);
  await system.stop();
  expect(copied()).toEqual([1, 2, 3, 4, 5, 6, 7]);
});
