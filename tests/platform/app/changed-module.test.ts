import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { tally } from '../../checkpoint/apps/tally.js';
import { eventsOf, launch, newFolder, refusal, sumsOf, warnings } from '../../checkpoint/drive.js';

const SOURCE = `export { default } from '${pathToFileURL(join(import.meta.dirname, '../../checkpoint/apps/tally.js'))}';`;

async function deployed() {
  const folder = newFolder();
  const [module, dir, trace] = ['app.mjs', 'state', 'trace'].map((name) => join(folder, name));
  writeFileSync(module, SOURCE);
  const system = await launch({ dir, module });
  await system.ask(tally, 'a', { add: 1 });
  const change = () =>
    writeFileSync(module, `${SOURCE} (await import('node:fs')).writeFileSync(${JSON.stringify(trace)}, '');`);
  return { system, module, dir, change, hasNewCodeRun: () => existsSync(trace) };
}

test('refuses a rescale while the module is changed or gone, and goes on', async () => {
  const { system, module, change, hasNewCodeRun } = await deployed();
  for (const harm of [change, () => rmSync(module)]) {
    harm();
    expect(await refusal(system.rescale(2))).toMatchObject({
      code: 'APP_CHANGED',
      message: expect.stringContaining('app.mjs'),
    });
    await system.ask(tally, 'a', { add: 1 });
  }
  writeFileSync(module, SOURCE);
  await system.rescale(2);
  expect([await sumsOf(system), hasNewCodeRun()]).toEqual([{ a: 3 }, false]);
});

test('fails a recovery without running the changed module, and loses nothing', async () => {
  warnings();
  const { system, dir, change, hasNewCodeRun } = await deployed();
  const errors = eventsOf(system, 'error');
  change();
  system.send(tally, 'a', { fault: 'exit' });
  expect((await refusal(system.done)).code).toBe('APP_CHANGED');
  expect([errors.length, hasNewCodeRun()]).toEqual([1, false]);
  expect(await sumsOf(await launch({ dir }))).toEqual({ a: 1 });
});
