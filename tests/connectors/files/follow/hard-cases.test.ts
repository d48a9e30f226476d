/** What following makes of long downtimes, of lines that stand twice, and of files that it cannot go on in. */
import * as fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { serialize } from 'node:v8';
import { describe, test, vi } from 'vitest';
import { follow, gzip, lines, range, until } from './following.js';
import { scene } from './scene.js';

vi.mock('../../../../runtime/connectors/files/follow/pause.js', () => ({ pause: () => setTimeout(20) }));

describe.concurrent('the source fails, and says why,', () => {
  test('if the file that it was reading was rotated away while it was down', async ({ expect }) => {
    await using it = scene('*');
    it.add('app.log', lines(1));
    it.start();
    await it.seen(1);
    await it.stop();
    it.add('app.log.1', lines(8));
    fs.writeFileSync(it.at('app.log'), lines(9));
    it.start();
    expect(await it.seen(2)).toMatch(/^SOURCE_CANNOT_RESUME: .*app.log was cut, changed or removed/);
  });

  test('if a later rotated file cannot be unpacked', async ({ expect }) => {
    await using it = scene('app.log');
    it.add('app.log', lines(1));
    it.start();
    await it.seen(1);
    await it.stop();
    it.move('app.log', 'app.log.2');
    fs.utimesSync(it.at('app.log.2'), 1, 1);
    it.add('app.log.1.xz', Buffer.from('\xfd7zXZ\0', 'latin1'));
    it.add('app.log', lines(3));
    it.start();
    expect(await it.seen(2)).toMatch(/^BAD_FILE: .*app.log.1.xz .* xz/);
  });

  test('if a file has gone from one followed log to another', async ({ expect }) => {
    await using it = scene('*');
    it.add('current', lines(1));
    it.add('previous', lines(0));
    it.start();
    await it.seen(2);
    await it.stop();
    it.move('current', 'previous');
    it.start();
    expect(await it.seen(3)).toMatch(/^SOURCE_CANNOT_RESUME: .*previous was read as a file of .*current/);
  });
});

describe.concurrent('while the source is down,', () => {
  /** Has read `first` from app.log, and is stopped. */
  async function stopped(first) {
    const it = scene('app.log');
    it.add('app.log', lines(...first));
    it.start();
    await it.seen(first.length);
    await it.knows('app.log');
    await it.stop();
    return it;
  }

  test.for(['absent', 'empty'])(
    'a log that was %s, and has no position, loses no rotated file',
    async (was, { expect }) => {
      const { at, add } = scene('app.log');
      for (const n of [1, 2]) add(`app.log.${3 - n}`, lines(n));
      fs.utimesSync(at('app.log.2'), 1, 1);
      add('app.log', lines(3));
      await using source = follow(
        at('app.log'),
        new Map(was === 'empty' ? [[at('app.log'), undefined]] : []),
        undefined,
        5000,
      );
      expect(await source.after(2)).toEqual([2, 3]);
    },
  );

  test.for([
    [
      ['app.log.01-12-2024', 'app.log.02-12-2024', 'app.log.01-01-2025', 'app.log.02-01-2025'],
      [[3], [4], [5], [6]],
    ],
    [
      ['app.log-30112024', 'app.log-01122024', 'app.log-01012025'],
      [[3], [4], [5]],
    ],
    [
      ['app.log.3', 'app.log.2', 'app.log.1'],
      [[1, 2], [1], [1, 3]],
    ],
    [
      ['app.log.Sat', 'app.log.Sun', 'app.log.Mon'],
      [[3], [4], [5]],
    ],
    [
      ['old/app.log.2', 'old/app.log.1'],
      [[3], [4]],
    ],
  ])('rotations to %j that are followed by %j give each line in order', async ([names, contents], { expect }) => {
    await using it = await stopped([1, 2]);
    fs.mkdirSync(it.at('old'));
    for (const [index, name] of names.entries()) {
      fs.utimesSync(it.at('app.log'), index + 1, index + 1);
      it.move('app.log', name);
      it.add('app.log', lines(...contents[index]));
    }
    it.start();
    const all = [1, 2, ...contents.flat()];
    expect(await it.seen(all.length)).toEqual(all);
  });

  test('a link that moves on by two files gives each line once', async ({ expect }) => {
    await using it = scene('current');
    it.add('x1.log', lines(1));
    fs.symlinkSync('x1.log', it.at('current'));
    it.start();
    await it.seen(1);
    await it.stop();
    for (const n of [2, 3]) it.add(`x${n}.log`, lines(n));
    for (const n of [1, 2, 3]) fs.utimesSync(it.at(`x${n}.log`), n, n);
    fs.rmSync(it.at('current'));
    fs.symlinkSync('x3.log', it.at('current'));
    it.start();
    expect(await it.seen(3)).toEqual([1, 2, 3]);
  });

  test('a copy that may be a rotation is refused, until the live file is made anew', async ({ expect }) => {
    await using it = await stopped([1, 1]);
    it.copy('app.log', 'app.log.1');
    it.add('app.log', lines(1));
    it.start();
    expect(await it.seen(3)).toMatch(/^SOURCE_CANNOT_RESUME: .* may have been only copied/);
    await it.stop();
    it.copy('app.log', '.copy');
    it.move('.copy', 'app.log');
    it.start();
    expect(await it.seen(5)).toEqual([1, 1, 1, 1, 1]);
  });

  test('an empty log that is filled and packed with xz is refused', async ({ expect }) => {
    await using it = await stopped([]);
    it.add('app.log.1.xz', Buffer.from('\xfd7zXZ\0', 'latin1'));
    fs.utimesSync(it.at('app.log.1.xz'), 2 ** 31 - 1, 2 ** 31 - 1);
    it.add('app.log', lines(3));
    it.start();
    expect(await it.seen(1)).toMatch(/^BAD_FILE: .*app.log.1.xz/);
  });
});

describe.concurrent('lines that stand in two files', () => {
  test('come once if each live file is added to one archive', async ({ expect }) => {
    await using it = scene('app.log');
    it.start();
    for (const n of [1, 3, 5]) {
      it.add('app.log', lines(n));
      await it.seen(n);
      it.add('app.log', lines(n + 1));
      it.add('app.log.old', fs.readFileSync(it.at('app.log')));
      it.empty('app.log');
      await it.seen(n + 1);
    }
    it.add('app.log', lines(7));
    expect(await it.seen(7)).toEqual(range(1, 7));
  });

  test.for([3, 1000])('are refused if a log is cut down to its last %i', async (count, { expect }) => {
    await using it = scene('app.log');
    it.add('app.log', lines(...range(1, count * 2)));
    it.start();
    await it.seen(count * 2);
    it.add('.rest', lines(...range(count + 1, count * 2)));
    it.move('.rest', 'app.log');
    expect(await it.seen(count * 2 + 1)).toMatch(/^SOURCE_CANNOT_RESUME: .*cut down to its last lines/);
  });

  test('come twice if a new file has only the start of a finished one', async ({ expect }) => {
    await using it = scene('*');
    it.add('jan.log', lines(1, 2));
    fs.utimesSync(it.at('jan.log'), 1, 1);
    it.start();
    await it.seen(2);
    it.add('feb.log', lines(1));
    fs.utimesSync(it.at('feb.log'), 2, 2);
    expect(await it.seen(3)).toEqual([1, 2, 1]);
  });
});

describe.concurrent('positions', () => {
  test('stay the same size however often a log is rotated', { timeout: 600_000 }, async ({ expect }) => {
    await using it = scene('*');
    const rotations = Number(process.env.ROTATIONS ?? 20);
    const sizes = [];
    it.start();
    for (const n of range(1, rotations)) {
      it.add('app.log', lines(n));
      await it.seen(n);
      sizes.push(serialize(it.source.positions).length);
      it.move('app.log', `app.log-${20240000 + n}`);
      if (n > 1) gzip(it.at(`app.log-${20240000 + n - 1}`));
      fs.rmSync(it.at(`app.log-${20240000 + n - 4}.gz`), { force: true });
    }
    expect(await it.seen(rotations)).toEqual(range(1, rotations));
    expect(Math.max(...sizes)).toBeLessThan(sizes[5] + 100);
  });

  test('are kept while the folder is empty, as it is before its disk is mounted', async ({ expect }) => {
    await using it = scene('*/*');
    fs.mkdirSync(it.at('a'));
    fs.mkdirSync(it.at('b'));
    for (const name of ['a/1.log', 'b/1.log']) it.add(name, lines(name === 'a/1.log' ? 1 : 2));
    it.add('b/.other', '');
    it.start();
    await it.seen(2);
    await it.stop();
    for (const name of ['a/1.log', 'b/1.log']) fs.rmSync(it.at(name));
    it.start();
    await until(() => !it.source.positions.has(it.at('b/1.log')));
    it.add('a/1.log', lines(1, 3));
    expect((await it.seen(3)).toSorted()).toEqual([1, 2, 3]);
  });
});
