import { appendFileSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { start } from 'keyloom';
import { expect, test, vi } from 'vitest';
import app from './apps/copy-log.js';
import { newFolder, save } from './drive.js';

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
