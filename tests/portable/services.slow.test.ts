/** Remembered replies, the records of turns and kept dead letters: in an export, and in `inspect`. */
import { expect, test } from 'vitest';
import { launch, newFolder, until, warnings } from '../checkpoint/drive.js';
import { inProcess } from '../cli/in-process.js';
import app, { order, stock } from './apps/service.js';
import { exported, imported, refused } from './commands.js';

const LONG = 'long'.repeat(200);

async function lettersOf(system) {
  const letters = [];
  for await (const letter of system.deadLetters()) letters.push(letter);
  return letters;
}

const inspected = async (dir: string, ...flags: string[]) => (await inProcess(['inspect', dir, ...flags])).stdout;

test('replies, failed turns and dead letters come through, so nothing that was done is done again', async () => {
  warnings();
  const dir = newFolder();
  const first = await launch({ dir, threads: 2, args: { run: 'first', after: 'fails' } }, app);
  const askTwo = (system) =>
    Promise.all(['paid', LONG].map((idempotencyKey) => system.ask(order, 'ada', {}, { idempotencyKey })));
  const replies = await askTwo(first);
  await first.ask(order, 'ada', { isRisky: true }, { idempotencyKey: 'jammed' }).catch(() => {});
  for (const key of ['bo', 'gone']) first.send(order, key, { isRisky: true, at: new Date(5) });
  await first.settle();
  await first.delete(order, 'gone');
  const letters = await lettersOf(first);
  await first.stop();

  const text = await exported(dir);
  const types = text.match(/^\{"type":"(reply|failed-turn|letter|erasure)"/gm).map((start) => start.slice(9, -1));
  expect(new Set(types)).toEqual(new Set(['reply', 'failed-turn', 'letter', 'erasure']));
  expect(text).toMatch(/"key":"ada","idempotencyKey":"paid".*"price":\{"\$class":"Money","cents":250\}/);
  expect(await exported(await imported(text))).toBe(text);
  for (const type of ['reply', 'failed-turn', 'letter']) {
    const line = text.split('\n').find((each) => each.startsWith(`{"type":"${type}"`));
    expect(await refused(text + line)).toMatch(/is also on line|is given twice/);
  }
  expect(await refused(text.replace(/("record":\{"\$Buffer":")..../, '$1AAAA'))).toContain(
    'record is not that of this turn',
  );

  const restoreFrom = await imported(text, '--key-groups', '7');
  const overview = JSON.parse(await inspected(restoreFrom, '--json'));
  expect(overview).toMatchObject({
    actors: [{ replies: 3, failedTurns: 2 }, { replies: 0 }],
    deadLetters: { kept: 1 },
  });
  const ofAda = await inspected(restoreFrom, '--actor', 'order', '--key', 'ada');
  expect(ofAda).toMatch(
    /Failed turn \S+, after 1 failure\n {2}ask "stock".take "tea": done with 3\n {2}step "charge": done with 'first /,
  );
  expect(ofAda).toMatch(/Remembered replies: 3\n[^]*"paid" => \{ charge: 'first [^]*"jammed" => none/);

  const second = await launch({ dir: newFolder(), restoreFrom, args: { run: 'second' } }, app);
  expect(await lettersOf(second)).toEqual(letters);
  expect(await askTwo(second)).toStrictEqual(replies);
  expect((await second.ask(order, 'ada', { isRisky: true }, { idempotencyKey: 'jammed' })).charge).toMatch(/^first/);
  expect(await second.retryDeadLetter(letters[0].id)).toBe(true);
  await second.settle();
  expect((await second.state(order, 'bo')).charges).toEqual([expect.stringMatching(/^first/)]);
  expect((await second.state(stock, 'tea')).taken).toBe(5);
});

test('a turn that waits for a retry is shown by inspect, and keeps a stopped folder from being exported', async () => {
  const dir = newFolder();
  const system = await launch({ dir, args: { run: 'first', after: 'waits' } }, app);
  system.send(order, 'ada', { isRisky: true });
  const ofAda = async () => JSON.parse((await inspected(dir, '--actor', 'order', '--key', 'ada', '--json')) || '{}');
  await until(async () => (await system.checkpoint(), (await ofAda()).pendingTurn?.calls.length === 3));
  await system.stop();
  expect((await ofAda()).pendingTurn.calls).toMatchObject([
    { kind: 'ask', name: 'stock', command: 'take', key: 'tea', status: 'done', outcome: 1 },
    { kind: 'step', name: 'charge', status: 'done' },
    { kind: 'step', name: 'ship', status: 'pending' },
  ]);
  expect(await inspected(dir)).toMatch(/turns in a call or retry.*\norder +1 +0 +0/);
  const { stderr } = await inProcess(['export', dir]);
  expect(stderr).toMatch(
    /turns that wait in an ask, a step or a retry \(of actor "order"\).*first let those turns end/,
  );
});

test('the former names of actors come through an import, a start and an export', async () => {
  const header = (formerNames: unknown) =>
    `${JSON.stringify({ type: 'export', version: 1, formerNames })}\n{"type":"end"}\n`;
  const dir = newFolder();
  const restoreFrom = await imported(header([['shelf', 'stock']]));
  const system = await launch({ dir, restoreFrom, args: { run: 'first' } }, app);
  const savepoint = newFolder();
  await system.savepoint(savepoint);
  await system.stop();
  for (const folder of [dir, savepoint]) expect(await exported(folder)).toContain('"formerNames":[["shelf","stock"]]');
  expect(await refused(header([['shelf']]))).toContain('formerNames must be an array of pairs');
});

test('inspect shows an ask that a failed turn made after an error', async () => {
  const dir = newFolder();
  const system = await launch({ dir, args: { run: 'first', after: 'undoes' } }, app);
  await expect(system.ask(order, 'ada', { isRisky: true }, { idempotencyKey: 'once' })).rejects.toThrow('No van');
  await system.stop();
  expect(await inspected(dir, '--actor', 'order', '--key', 'ada')).toContain('ask "stock".take "tea": done with 0');
});
