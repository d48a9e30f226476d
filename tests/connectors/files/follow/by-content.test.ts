/** A followed file is known by its content: each line comes once and in order, or the source fails and says why. */
import * as fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { describe, test, vi } from 'vitest';
import { lines, range, until } from './following.js';
import { isEmptied, scene } from './scene.js';

vi.mock('../../../../runtime/connectors/files/follow/pause.js', () => ({ pause: () => setTimeout(20) }));

describe.concurrent('a rotation', () => {
  test.for(['app.log.1', 'app-2024-03-15.log', 'before.txt'])(
    'to %s loses nothing of a file that had no record when the source stopped',
    async (name, { expect }) => {
      await using it = scene('app.log');
      it.add('app.log', '');
      it.start();
      await it.knows('app.log');
      await it.stop();
      it.add('app.log', lines(1, 2));
      it.move('app.log', name);
      it.add('app.log', lines(3));
      it.start();
      expect(await it.seen(3)).toEqual([1, 2, 3]);
    },
  );

  const NAMES = [
    ['app.log.1', 'app.log.2', 'app.log.3'],
    ['app.log.3', 'app.log.2', 'app.log.1'],
    ['app.log.4', 'app.log.5', 'app.log.1'],
    ['app-2024-03-15.log', 'app-2024-03-16.log', 'app-2024-03-17.log'],
    ['app-9.log', 'app-10.log', 'app-11.log'],
    ['archive-1.txt', 'archive-2.txt', 'archive-3.txt'],
  ];
  describe.for(NAMES)('to %s, %s and %s', (names) => {
    test.for([
      ['runs', 'app.log'],
      ['runs', '*'],
      ['is down', 'app.log'],
      ['is down', '*'],
    ])('gives every line in order, while the source %s, at %s', async ([when, pattern], { expect }) => {
      await using it = scene(pattern);
      it.add('app.log', lines(1));
      it.start();
      await it.seen(1);
      if (when === 'is down') await it.stop();
      for (const [index, name] of names.entries()) {
        it.move('app.log', name);
        it.add('app.log', lines(index + 2));
        if (when === 'runs') await it.seen(index + 2);
      }
      if (when === 'is down') it.start();
      await it.seen(4);
      await it.source.hasJudged();
      expect(await it.seen(4)).toEqual([1, 2, 3, 4]);
      expect(it.source.splits).toEqual([it.at('app.log')]);
    });
  });

  test('that a restart interrupts, before there is a new live file, gives no line twice', async ({ expect }) => {
    await using it = scene('*');
    it.add('app.log', lines(1, 2));
    it.start();
    await it.seen(2);
    await it.stop();
    it.add('app.log', lines(3));
    it.move('app.log', 'app.log.1');
    it.start();
    await it.seen(3);
    it.add('app.log', lines(4));
    expect(await it.seen(4)).toEqual([1, 2, 3, 4]);
  });

  test('loses no line that is written to the old file after the new one has begun', async ({ expect }) => {
    await using it = scene('app.log');
    it.add('app.log', lines(1));
    it.start();
    await it.seen(1);
    it.move('app.log', 'app.log.1');
    it.add('app.log', lines(2));
    await it.seen(2);
    it.add('app.log.1', lines(3));
    expect(await it.seen(3)).toEqual([1, 2, 3]);
  });

  test('by a link that moves to the next dated file gives each line once', async ({ expect }) => {
    await using it = scene('*');
    it.add('app-2024-03-15.log', lines(1));
    fs.symlinkSync('app-2024-03-15.log', it.at('app.log'));
    it.start();
    await it.seen(1);
    it.add('app-2024-03-16.log', '');
    fs.symlinkSync('app-2024-03-16.log', it.at('.link'));
    it.move('.link', 'app.log');
    it.add('app.log', lines(2));
    await it.seen(2);
    it.add('app.log', lines(3));
    expect(await it.seen(3)).toEqual([1, 2, 3]);
  });

  test('that is undone goes on where the file had ended', async ({ expect }) => {
    await using it = scene('app.log');
    it.add('app.log', lines(1));
    it.start();
    await it.seen(1);
    it.move('app.log', 'app.log.1');
    it.add('app.log', lines(2));
    await it.seen(2);
    await it.knows('app.log', ({ open }) => open.length === 1);
    await it.stop();
    it.move('app.log', 'app.log.2');
    it.move('app.log.1', 'app.log');
    it.add('app.log', lines(3));
    it.start();
    expect(await it.seen(3)).toEqual([1, 2, 3]);
  });
});

describe.concurrent('a file that was read', () => {
  test.for(['day-1.log.gz', 'old.gz'])(
    'is not read again as %s, even while that is written',
    async (name, { expect }) => {
      await using it = scene('*');
      const text = lines(...range(1, 3000));
      it.add('day-1.log', text);
      it.start();
      await it.seen(3000);
      const packed = gzipSync(text);
      for (const [from, to] of [
        [0, 1],
        [1, 12],
        [12, 3000],
        [3000, undefined],
      ]) {
        it.add(name, packed.subarray(from, to));
        await it.source.hasJudged();
      }
      fs.rmSync(it.at('day-1.log'));
      await it.knows('day-1.log', ({ open }) => open[0].path === it.at(name));
      await it.stop();
      it.add('next.log', lines(3001));
      it.start();
      await it.seen(3001);
      await it.source.hasJudged();
      expect(await it.seen(3001)).toEqual(range(1, 3001));
    },
  );

  test.for(['a.log.bak', 'a.log.1', 'copy of a.log'])('is not read again in its copy %s', async (name, { expect }) => {
    await using it = scene('*');
    it.add('a.log', lines(1, 2));
    it.start();
    await it.seen(2);
    it.copy('a.log', name);
    it.add('a.log', lines(3));
    await it.seen(3);
    await it.stop();
    it.start();
    it.add('a.log', lines(4));
    await it.seen(4);
    await it.source.hasJudged();
    expect(await it.seen(4)).toEqual([1, 2, 3, 4]);
  });

  test('goes on under another name after a restart', async ({ expect }) => {
    await using it = scene('*');
    it.add('a.log', lines(1));
    it.start();
    await it.seen(1);
    await it.stop();
    it.move('a.log', 'z.log');
    it.add('z.log', lines(2));
    it.start();
    await it.seen(2);
    await it.source.hasJudged();
    expect(await it.seen(2)).toEqual([1, 2]);
  });

  test('goes on when its folder is renamed while the source is down', async ({ expect }) => {
    await using it = scene('*/*');
    fs.mkdirSync(it.at('today'));
    it.add('today/a.log', lines(1));
    it.start();
    await it.seen(1);
    await it.stop();
    it.move('today', 'yesterday');
    it.add('yesterday/a.log', lines(2));
    it.start();
    expect(await it.seen(2)).toEqual([1, 2]);
  });

  test('goes on after a restart in a gzip that is still being written', async ({ expect }) => {
    await using it = scene('*');
    const packed = gzipSync(lines(...range(1, 40_000)));
    it.add('a.log.gz', packed.subarray(0, -5000));
    it.start();
    await it.seen(20_000);
    await it.stop();
    it.start();
    await until(() => it.source.splits);
    await it.source.hasJudged();
    it.add('a.log.gz', packed.subarray(-5000));
    expect((await it.seen(40_000)).join()).toBe(range(1, 40_000).join());
  });

  test('goes on in a copy of its whole folder', async ({ expect }) => {
    await using it = scene('*');
    it.add('app.log.1', lines(1, 2));
    it.add('app.log', lines(3, 4));
    it.start();
    await it.seen(4);
    await it.stop();
    for (const name of ['app.log', 'app.log.1']) {
      it.copy(name, '.copy');
      it.move('.copy', name);
    }
    it.add('app.log', lines(5));
    it.start();
    expect(await it.seen(5)).toEqual(range(1, 5));
  });
});

describe.concurrent('a file that is emptied', () => {
  test.for([{ columns: { n: 'number' } }, {}])(
    'keeps its CSV header, with the options %j',
    async (options, { expect }) => {
      await using it = scene('d.csv', options);
      it.add('d.csv', 'n,door\n1,east\n');
      it.start();
      await it.seen(1);
      it.copy('d.csv', 'd.csv.1');
      it.empty('d.csv');
      await it.knows('d.csv', isEmptied);
      await it.stop();
      it.add('d.csv', '2,"east, upper"\n');
      it.start();
      await it.seen(2);
      it.add('d.csv', '3,west\n');
      expect((await it.seen(3)).map(Number)).toEqual([1, 2, 3]);
    },
  );

  test.for([1, 512, 1000])(
    'is read past the zeros that a writer leaves in place of %i lines',
    async (count, { expect }) => {
      await using it = scene('app.log');
      const writer = fs.openSync(it.at('app.log'), 'w');
      fs.writeSync(writer, '{"n":1}\n'.repeat(count));
      it.start();
      await it.seen(count);
      it.copy('app.log', 'app.log.1');
      it.empty('app.log');
      fs.writeSync(writer, lines(2, 3));
      fs.closeSync(writer);
      expect((await it.seen(count + 2)).slice(count - 1)).toEqual([1, 2, 3]);
    },
  );

  test.for([[[0]], [[0, 1]]])(
    'after %j is read from its start, though it starts as before',
    async ([before], { expect }) => {
      await using it = scene('app.log');
      it.add('app.log', lines(...before));
      it.start();
      await it.seen(before.length);
      it.empty('app.log');
      await it.knows('app.log', isEmptied);
      it.add('app.log', lines(0, 2));
      expect(await it.seen(before.length + 2)).toEqual([...before, 0, 2]);
    },
  );

  test('gives nothing again from a copy that lacks its last lines', async ({ expect }) => {
    await using it = scene('*');
    it.add('app.log', lines(1, 2));
    const copied = fs.readFileSync(it.at('app.log'));
    it.add('app.log', lines(3));
    it.start();
    await it.seen(3);
    it.add('app.log.1', copied);
    fs.writeFileSync(it.at('app.log'), lines(4));
    expect(await it.seen(4)).toEqual([1, 2, 3, 4]);
  });
});

describe.concurrent('files that start with the same bytes', () => {
  test.for([
    ['a header', 'n,x\n', (n) => `${n},a\n`, []],
    ['a long banner', lines(...Array(600).fill(0)), lines, Array(600).fill(0)],
  ])('are each read, after %s', async ([, start, row, banner], { expect }) => {
    await using it = scene('*');
    it.add('a.log', start);
    it.start();
    await it.knows('a.log');
    it.add('b.log', start);
    await it.source.hasJudged();
    it.add('b.log', row(1));
    await it.seen(banner.length * 2 + 1);
    it.add('a.log', row(2));
    expect(await it.seen(banner.length * 2 + 2)).toEqual([...banner, ...banner, 1, 2]);
  });

  test('are not taken for one that had only its header and is deleted', async ({ expect }) => {
    await using it = scene('*');
    it.add('a.csv', 'n,x\n');
    it.add('b.csv', 'n,x\n1,a\n');
    it.start();
    await it.seen(1);
    await it.knows('a.csv');
    await it.stop();
    fs.rmSync(it.at('a.csv'));
    it.start();
    await until(() => !it.source.positions.has(it.at('a.csv')));
    expect(await it.seen(1)).toEqual([1]);
  });

  test('are left alone if the source does not ask for them, and they are no rotation', async ({ expect }) => {
    await using it = scene('a.csv');
    it.add('a.csv', 'n,x\n');
    it.start();
    await it.knows('a.csv');
    it.add('a-2.csv', 'n,x\n7,a\n');
    it.add('a.csv', '1,a\n');
    await it.seen(1);
    it.move('a.csv', 'a.csv.1');
    it.add('a-2.csv', '8,a\n');
    it.add('a.csv', 'n,x\n2,a\n');
    expect(await it.seen(2)).toEqual([1, 2]);
  });
});
