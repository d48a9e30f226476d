// Times a start until its first answer, on a copy of a folder in which LMDB has stored the tally.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { start } from 'keyloom';
import { cacheFolder, collectGarbage, elapsedMs, temporaryFolder } from '../harness/instruments.js';
import app, { tally } from '../tally/app.js';
import { sendToEveryKey } from '../tally/sending.js';
import { checkEveryKey, keyOf } from '../tally/workload.js';

export default async function run({ keys: allKeys, share = 1, backend, hasCrashed = false }) {
  const keys = Math.round(share * allKeys);
  const dir = temporaryFolder();
  const filter = (path) => !hasCrashed || basename(path) !== '.keyloom-kept';
  cpSync(await stoppedTally(keys), dir, { recursive: true, filter });
  collectGarbage();

  let system;
  const restart = await elapsedMs(async () => {
    system = await start(app, { threads: 1, dir, backend });
    assert.equal((await system.state(tally, keyOf(keys - 1))).count, 1);
  });
  await checkEveryKey(system.scan(tally), keys, () => 1);
  const stop = await elapsedMs(() => system.stop());
  return { restart, perKey: (1000 * restart) / keys, stop };
}

/** It is made once for each build, since only the build that kept LMDB's files is sure to use them. */
async function stoppedTally(keys) {
  const entry = new URL(import.meta.resolve('keyloom'));
  const checkout = createHash('sha256').update(entry.href).digest('hex').slice(0, 8);
  const folder = join(cacheFolder(), `restart-${checkout}-${keys}`);
  const [dir, stamp] = [join(folder, 'state'), join(folder, `built-${statSync(entry).mtimeMs}`)];
  if (existsSync(stamp)) return dir;
  rmSync(folder, { recursive: true, force: true });
  const system = await start(app, { threads: 1, dir, backend: 'lmdb' });
  await sendToEveryKey(system, tally, keys);
  await system.stop();
  writeFileSync(stamp, '');
  return dir;
}
