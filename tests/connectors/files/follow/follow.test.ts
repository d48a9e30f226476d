import { appendFileSync, copyFileSync, readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, test } from 'vitest';
import { newFolder, save } from '../drive.js';
import { follow, lines, until } from './following.js';

const ROTATIONS = {
  'renaming it': (path) => renameSync(path, `${path}.1`),
  'renaming it with a date': (path) => renameSync(path, `${path}-20010131`),
  'copying and emptying it': (path) => {
    copyFileSync(path, `${path}.1`);
    truncateSync(path);
  },
  'compressing it': (path) => {
    writeFileSync(`${path}.1.gz`, gzipSync(readFileSync(path)));
    rmSync(path);
  },
};

describe.concurrent('follow', () => {
  test('waits for a first file, and picks up appended lines and new files', async ({ expect }) => {
    const folder = join(newFolder(), 'later');
    await using source = follow(join(folder, '*'));
    await until(() => source.splits);
    const path = save('a.jsonl', lines(1), folder);
    await source.after(1);
    appendFileSync(path, lines(2));
    await source.after(2);
    save('b.csv', 'x;n\na;3\n', folder);
    expect(await source.after(3)).toEqual([1, 2, 3]);
  });

  test.for([
    ['a.jsonl', Buffer.from('{"n":1,"x":"é"}\r\n{"n":234,"x":"é"}\r\n')],
    ['a.csv', Buffer.from('x,n\n"é\n",1\n"é\n",234\n')],
    ['a.txt', Buffer.from('\ufeffx\tn\n😀\t1\n😀\t234\n', 'utf16le')],
    ['a.json', Buffer.from('[{"n":1},\n{"n":234}]')],
    ['a.csv.gz', gzipSync('x,n\na,1\na,234')],
  ])('waits for the rest of %s, wherever its writer stops', async ([name, bytes], { expect }) => {
    const folder = newFolder();
    const cuts = [...bytes.keys()];
    for (const cut of cuts) save(`${cut}-${name}`, bytes.subarray(0, cut), folder);
    const last = save('last.jsonl', lines(0), folder);
    await using source = follow(folder);
    // Two rounds through the last file give every other one the time to be looked at.
    await until(() => source.error || source.numbers.includes(0));
    appendFileSync(last, lines(-1));
    await until(() => source.error || source.numbers.includes(-1));
    for (const cut of cuts) appendFileSync(join(folder, `${cut}-${name}`), bytes.subarray(cut));
    await source.after(cuts.length * 2 + 2);
    expect(source.error).toBeUndefined();
    expect(source.numbers.sort((a, b) => a - b)).toEqual([-1, 0, ...cuts.map(() => 1), ...cuts.map(() => 234)]);
  });

  describe.for(Object.entries(ROTATIONS))('a log that is rotated by %s', ([, rotate]) => {
    test.for([
      ['running', 'app.log'],
      ['running', '*'],
      ['down', 'app.log'],
      ['down', '*'],
    ])('gives each line once, while %s, at %s', async ([when, pattern], { expect }) => {
      const folder = newFolder();
      const path = save('app.log', lines(1, 2), folder);
      await using first = follow(join(folder, pattern));
      await first.after(2);
      if (when === 'down') await first.stop();
      appendFileSync(path, lines(3).trim());
      rotate(path);
      appendFileSync(path, lines(4, 5, 6, 7));
      await using second = when === 'down' ? follow(join(folder, pattern), first.positions) : undefined;
      const source = second ?? first;
      expect(await source.after(second ? 5 : 7)).toEqual([1, 2, 3, 4, 5, 6, 7].slice(second ? 2 : 0));
      expect(source.splits).toEqual([path]);
    });
  });

  test('reads every file that was rotated while it was down, in order', async ({ expect }) => {
    const path = save('app.log', lines(1));
    writeFileSync(`${path}.11`, lines(0));
    await using first = follow(path);
    await first.after(1);
    await first.stop();
    renameSync(path, `${path}.10`);
    writeFileSync(`${path}.3.gz`, gzipSync(lines(2)));
    writeFileSync(`${path}.2`, '');
    writeFileSync(`${path}.1`, lines(3));
    writeFileSync(path, lines(4));
    await using second = follow(path, first.positions);
    expect(await second.after(3)).toEqual([2, 3, 4]);
  });

  test('starts with the oldest rotated file that the pattern matches', async ({ expect }) => {
    const path = save('app.log', lines(3));
    writeFileSync(`${path}.1`, lines(2));
    writeFileSync(`${path}.2.gz`, gzipSync(lines(1)));
    await using source = follow(`${path}*`);
    expect(await source.after(3)).toEqual([1, 2, 3]);
  });

  test('stays on a renamed file until the new one fills, and does not take it for a new file', async ({ expect }) => {
    const folder = newFolder();
    const path = save('a.jsonl', lines(1), folder);
    await using source = follow(folder);
    await source.after(1);
    renameSync(path, join(folder, 'old.jsonl'));
    writeFileSync(path, '');
    save('z.jsonl', lines(2), folder);
    await source.after(2);
    appendFileSync(join(folder, 'old.jsonl'), lines(3));
    await source.after(3);
    appendFileSync(path, lines(4));
    expect(await source.after(4)).toEqual([1, 2, 3, 4]);
  });

  test.for([
    ['emptied', truncateSync],
    ['deleted', rmSync],
  ])('starts on the next file after one is %s', async ([, remove], { expect }) => {
    const path = save('a.csv', 'x,n\na,1\n');
    await using source = follow(path);
    await source.after(1);
    remove(path);
    appendFileSync(path, 'n;x\n2;a\n3;a\n');
    await source.after(3);
    remove(path);
    await source.knows(path, ({ open }) => open[0].state === 'gone');
    await source.stop();
    appendFileSync(path, 'x,n\na,4\n');
    await using next = follow(path, source.positions);
    expect([...source.numbers, ...(await next.after(1))]).toEqual([1, 2, 3, 4]);
  });

  test('goes on in a longer copy that takes the place of the file', async ({ expect }) => {
    const path = save('a.jsonl', lines(1, 2));
    await using source = follow(path);
    await source.after(2);
    renameSync(save('copy', lines(1, 2, 3)), path);
    expect(await source.after(3)).toEqual([1, 2, 3]);
  });

  test('fails when a file is edited, or replaced while it was down', async ({ expect }) => {
    const path = save('a.jsonl', lines(1, 2));
    await using first = follow(path);
    await first.after(2);
    renameSync(save('copy', lines(1, 7, 3)), path);
    expect(await first.after(3)).toBe('SOURCE_CANNOT_RESUME');
    writeFileSync(path, lines(7, 8, 9));
    await using second = follow(path, first.positions);
    expect(await second.after(1)).toBe('SOURCE_CANNOT_RESUME');
  });
});
