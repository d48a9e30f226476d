/** What a dead letter says of itself. */
import { deadLetters, defineActor, defineSource, from, input } from 'keyloom';
import { expect, test } from 'vitest';
import { simulate } from '../host/systems.js';

const fail = (code?: unknown) => {
  throw Object.assign(new Error('no'), { code });
};

test('each has its kind, its time, its code as text, and an id that no other has in any run', async () => {
  const rows = input('rows');
  const picky = defineActor({
    name: 'picky',
    receive: (what, { timers, now }) => (what === 'arm' ? timers.registerProcessingTime(now) : fail(what)),
    onTimer: () => fail(11000),
    onBroadcast: () => fail(),
  });
  const source = defineSource({
    name: 'source',
    splits: () => ['only'],
    async *read(_split, _position, { deadLetter }) {
      deadLetter('row', new Error('unreadable'));
      yield { records: [], position: 0 };
    },
  });
  const flows = [rows, source].map((origin) =>
    from(origin)
      .keyBy(() => fail('IN_FLOW'))
      .to(picky),
  );
  const system = await simulate({ flows }, { now: 77 });
  for (let run = 0; run < 2; run++) {
    if (run > 0) await system.crash();
    system.send(picky, 'k', 'E_PICKY');
    system.send(picky, 'k', 'arm');
    system.broadcast(picky, null);
    system.push(rows, null);
    await Promise.all([system.settle(), system.drained]);
  }
  const letters = system.collected(deadLetters);
  expect(new Set(letters.map(({ id }) => id)).size).toBe(10);
  expect(
    [...new Set(letters.map(({ kind, from, at, error }) => `${kind} ${from} ${at} ${error.code}`))].sort(),
  ).toEqual([
    'broadcast picky 77 undefined',
    'message picky 77 E_PICKY',
    'record rows 77 IN_FLOW',
    'record source 77 undefined',
    'timer picky 77 11000',
  ]);
  expect(letters.find(({ kind }) => kind === 'timer').error.code).toBe('11000');
});
