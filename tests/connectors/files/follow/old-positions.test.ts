/** The fixture has what `keyloom inspect --json` of release 0.1.0 showed, after that release had followed `FILES`. */
import { appendFileSync, readFileSync, renameSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, test } from 'vitest';
import { newFolder, readAll, save } from '../drive.js';
import { follow, gzip, lines, range } from './following.js';

/** Oldest first. */
const FILES = {
  'live.log.2.gz': gzipSync(lines(1)),
  'live.log.1': lines(2),
  'live.log': lines(3),
  'table.csv': 'n;x\n1;a\n',
  'header.csv': 'n;x\n',
  'empty.log': '',
  'gone.log': '',
  'moved.log.2': lines(0),
  'moved.log.1': lines(1),
  'long.log': lines(...range(1, 1000)),
  'hole.log': '\0'.repeat(16) + lines(1, 2),
  'worker.log': lines(1),
  'worker-2.log': lines(21),
};

function restore() {
  const folder = newFolder();
  const at = (name) => join(folder, name);
  Object.entries(FILES).forEach(([name, content], age) => utimesSync(save(name, content, folder), age, age));
  const stored = readFileSync(join(import.meta.dirname, 'fixtures/positions-0.1.0.jsonl'), 'utf8')
    .trim()
    .split('\n');
  const parsed = stored.map((line) => JSON.parse(line, (_, value) => value ?? undefined));
  return { at, positions: new Map(parsed.map(({ split, position }) => [at(basename(split)), position])) };
}

describe.concurrent('positions of release 0.1.0', () => {
  test('give nothing again, and then what is added to each file', async ({ expect }) => {
    const { at, positions } = restore();
    await using source = follow(at('*'), positions);
    for (const split of positions.keys()) await source.knows(split);
    const logs = ['live', 'empty', 'gone', 'moved', 'long', 'hole', 'worker', 'worker-2'].map((name) => `${name}.log`);
    logs.forEach((name, index) => appendFileSync(at(name), lines(5001 + index)));
    appendFileSync(at('table.csv'), '5009;a\n');
    appendFileSync(at('header.csv'), '5010;a\n');
    expect((await source.after(10)).toSorted()).toEqual(range(5001, 5010));
    expect(source.splits.toSorted()).toEqual([...positions.keys()]);
  });

  test('go on through rotations that came before the upgrade, and leave the older files', async ({ expect }) => {
    const { at, positions } = restore();
    appendFileSync(at('live.log'), lines(4));
    renameSync(at('live.log.2.gz'), at('live.log.4.gz'));
    gzip(at('live.log.1'), at('live.log.3.gz'));
    gzip(at('live.log'), at('live.log.2.gz'));
    writeFileSync(at('live.log.1'), lines(5));
    writeFileSync(at('live.log'), lines(6));
    await using source = follow(at('live.log*'), positions);
    expect(await source.after(3)).toEqual([4, 5, 6]);
  });

  test('do not give a rotated file again that was read beside a live one with no record', async ({ expect }) => {
    const { at, positions } = restore();
    renameSync(at('live.log'), at('live.log.1'));
    rmSync(at('live.log.2.gz'));
    writeFileSync(at('live.log'), '');
    utimesSync(at('live.log.1'), new Date(), new Date());
    const ofLog = new Map([
      [at('live.log.1'), positions.get(at('live.log'))],
      [at('live.log'), positions.get(at('empty.log'))],
    ]);
    await using source = follow(at('live.log*'), ofLog, undefined, Date.now() - 60_000);
    await source.knows(at('live.log'));
    appendFileSync(at('live.log'), lines(4));
    expect(await source.after(1)).toEqual([4]);
  });

  test('fail for a file that was replaced', async ({ expect }) => {
    const { at, positions } = restore();
    writeFileSync(at('long.log'), lines(7));
    await using source = follow(at('long.log'), positions);
    expect(await source.after(1)).toBe('SOURCE_CANNOT_RESUME');
  });
});

test('goes on when follow is switched on, and off again', async ({ expect }) => {
  const path = save('a.jsonl', lines(1));
  const { positions } = await readAll(path);
  appendFileSync(path, lines(2));
  await using source = follow(path, positions);
  expect(await source.after(1)).toEqual([2]);
  await source.stop();
  appendFileSync(path, lines(3));
  expect((await readAll(path, {}, source.positions)).records).toEqual([{ n: 3 }]);
});
