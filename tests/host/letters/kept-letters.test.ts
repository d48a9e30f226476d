import { deadLetters, defineActor, defineSource, from, input, valueState } from 'keyloom';
import { assert, describe, expect, test } from 'vitest';
import { rig, twoPhaseSink } from '../../checkpoint/rig.js';
import { all, deployment, SETUPS } from '../deployment.js';
import { keyloomError, range, simulate } from '../systems.js';
import { fragile } from './fragile.js';

describe.for(SETUPS)('on $backend, async: $async', ({ backend, async }) => {
  test('letters of each kind outlive a crash and a rescale, and a retry delivers each as it first came', async () => {
    const { world, actor } = fragile({ async });
    const events = input<number>('events');
    const system = await simulate(
      {
        flows: [
          from(events)
            .eventTime((at) => at)
            .keyBy(() => 'timed')
            .to(actor),
        ],
      },
      { backend },
    );
    system.send(actor, 'k', new Map([[1n, new Date(0)]]));
    system.send(actor.commands.pay, 'k', 250);
    system.send(actor.commands.arm, 'timers', null);
    system.broadcast(actor, 'strict');
    await system.settle();
    system.push(events, 77);
    await system.settle();
    await system.checkpoint();
    const published = system.collected(deadLetters);
    await system.crash({ threads: 3 });
    await system.rescale(1);
    expect(published).toHaveLength(6);
    expect(await all(system.deadLetters())).toEqual(published);
    expect(await all(system.deadLetters({ from: 'fragile', key: 'k' }))).toEqual(
      published.filter(({ key }) => key === 'k'),
    );
    expect(await all(system.deadLetters({ from: 'other' }))).toEqual([]);

    world.isUp = true;
    for await (const { id } of system.deadLetters()) expect(await system.retryDeadLetter(id)).toBe(true);
    await system.crash();
    expect(await system.retryDeadLetter(published[0].id)).toBe(false);
    expect(await all(system.deadLetters())).toEqual([]);
    expect((await system.state(actor, 'k')).seen).toEqual([
      new Map<unknown, unknown>([
        [1n, new Date(0)],
        ['spoiled', true],
      ]),
      'paid 250',
    ]);
    expect((await system.state(actor, 'timers')).seen).toEqual([
      [{ timestamp: 0, domain: 'processing', tag: 'clock' }, NaN],
      [{ timestamp: 5, domain: 'event', tag: 'event' }, 5],
    ]);
    expect(await system.ask(actor.commands.rule, 'k', null)).toBe('strict');
    expect(system.collected(actor.outputs.handled)).toContain(77);
  });
});

test('a retry that fails again makes a new letter, and a loop over the letters still ends', async () => {
  const { actor } = fragile();
  const system = await simulate({ actors: [actor] });
  system.send(actor.commands.arm, 'k', null);
  await system.settle();
  const [first] = await all(system.deadLetters());
  for await (const { id } of system.deadLetters()) await Promise.all([system.retryDeadLetter(id), system.settle()]);
  await system.settle();
  const letters = await all(system.deadLetters());
  expect(letters).toMatchObject([{ kind: 'timer', message: first.message, error: { code: 'DOWN' } }]);
  expect(letters[0].id).not.toBe(first.id);
  expect(letters[0]).not.toHaveProperty('command');
});

test('a record goes on from the step of its flow that failed, with its timestamp', async () => {
  const { world, check, actor } = fragile();
  const { sink, committed } = twoPhaseSink();
  const numbers = input<number>('numbers');
  const system = await simulate({
    flows: [
      from(numbers)
        .eventTime((n) => n)
        .map((n) => 10 * n)
        .flatMap((n) => check([n, n + 1, n + 2]))
        .filter((n) => n % 2 === 0)
        .keyBy(() => 'k')
        .to(actor),
      from(actor.outputs.handled)
        .map((at) => (world.isUp ? JSON.parse('{') : at))
        .into(sink),
    ],
  });
  system.push(numbers, 4);
  await system.settle();
  world.isUp = true;
  const retryAll = async () => {
    for await (const { id } of system.deadLetters()) await system.retryDeadLetter(id);
    await system.settle();
  };
  await retryAll();
  expect((await system.state(actor, 'k')).seen).toEqual([40, 42]);
  expect(await all(system.deadLetters())).toMatchObject(
    range(2).map(() => ({ kind: 'record', from: 'fragile', message: 4 })),
  );
  world.isUp = false;
  await retryAll();
  await system.checkpoint();
  expect(committed()).toEqual([4, 4]);
});

test('letters follow a rename and a savepoint, and one that cannot be retried says why and stays', async () => {
  const { run } = deployment();
  const lines = defineSource({
    name: 'lines',
    splits: () => ['only'],
    async *read(_, position, { deadLetter }) {
      if (!position) deadLetter('a,b,"', new Error('bad line'));
      yield { records: [], position: 1 };
    },
  });
  const spoiler = defineActor({
    name: 'spoiler',
    state: { box: valueState<object>() },
    receive: (_: null, { state }) =>
      state.box.value() ? void Object.assign(state.box.value()!, { f() {} }) : state.box.update({}),
  });
  const flows = [from(lines).keyBy(String).to(spoiler)];
  const old = fragile();
  const first = await run({ actors: [old.actor], flows });
  first.send(old.actor, 'k', 'hello');
  first.send(old.actor.commands.pay, 'k', 1);
  for (const _ of range(2)) first.send(spoiler, 'k', null);
  await Promise.all([first.settle(), first.drained]);
  await first.savepoint('saved');
  await first.kill();

  const { world, actor } = fragile({ name: 'sturdy', renamedFrom: 'fragile', commands: {} });
  const system = await run({ actors: [actor], flows }, { dir: 'other', restoreFrom: 'saved' });
  world.isUp = true;
  const outcomes: Record<string, unknown> = {};
  for await (const { id, from, kind, command } of system.deadLetters())
    outcomes[`${from} ${command ?? kind}`] = await system.retryDeadLetter(id).catch((error) => error);
  expect(outcomes).toEqual({
    'sturdy message': true,
    'sturdy pay': keyloomError('CANNOT_RETRY', 'no longer has the handler'),
    'lines record': keyloomError('CANNOT_RETRY', 'Send the message yourself'),
    'spoiler state': keyloomError('CANNOT_RETRY', 'setState'),
  });
  expect((await system.state(actor, 'k')).seen).toEqual(['hello']);
  expect(await all(system.deadLetters())).toHaveLength(3);
});

test('keepDeadLetters says for how long, also across a restart, and false keeps none', async () => {
  const { run } = deployment();
  const { actor } = fragile();
  const messages = async (system) => (await all(system.deadLetters())).map(({ message }) => message);
  const system = await run({ actors: [actor] }, { keepDeadLetters: '1h' });
  system.send(actor, 'k', 'old');
  await system.advanceClock(3_599_999);
  system.send(actor, 'k', 'new');
  await system.checkpoint();
  await system.crash();
  await system.settle();
  expect(await messages(system)).toEqual(['old', 'new']);
  await system.advanceClock(1);
  expect(await messages(system)).toEqual(['new']);
  expect(await system.retryDeadLetter(system.collected(deadLetters)[0].id)).toBe(false);
  await system.stop();

  const none = await run({ actors: [actor] }, { keepDeadLetters: false });
  none.send(actor, 'k', 'unkept');
  await none.settle();
  expect(await messages(none)).toEqual([]);
  await expect(run({ actors: [actor] }, { keepDeadLetters: true as never })).rejects.toEqual(
    keyloomError('BAD_DURATION', 'keepDeadLetters'),
  );
});

test('a checkpoint writes only the letters that have changed, and the log stays near what is kept', async () => {
  const { run, textOf } = deployment({ checkpoints: { retain: 1 } });
  const { actor } = fragile();
  const system = await run({ actors: [actor] });
  for (const key of range(10)) system.send(actor, key, 'x'.repeat(20_000));
  await system.settle();
  await system.checkpoint();
  for (const _ of range(40)) {
    const [{ id }] = await all(system.deadLetters());
    await system.retryDeadLetter(id);
    await system.settle();
  }
  const sizes = [];
  for (const _ of range(3)) {
    system.send(actor, 'k', 'small');
    await system.settle();
    sizes.push((await system.checkpoint()).bytes);
  }
  expect(Math.min(...sizes)).toBeLessThan(5000);
  expect(textOf('state').length).toBeLessThan(900_000);
});

test('a letter that is discarded after a checkpoint failed to store it does not come back', async () => {
  const { actor } = fragile();
  const { system, platform, rest } = rig({ actors: [actor] });
  const { folder } = platform.disk;
  let isFull = true;
  platform.disk.folder = (...args) => {
    const real = folder.apply(platform.disk, args);
    // With one thread, participant 2 stands for the letters.
    return {
      ...real,
      create: (name) => (isFull && /-2-\d+\.seg$/.test(name) ? assert.fail('The disk is full.') : real.create(name)),
    };
  };
  await system.start();
  system.send(actor, 'k', 'x'.repeat(50_000));
  await expect(system.settle().then(() => system.checkpoint())).rejects.toEqual(keyloomError('CHECKPOINT_FAILED'));
  isFull = false;
  await system.delete(actor, 'k');
  await rest();
  await system.crash();
  expect(await all(system.deadLetters())).toEqual([]);
});

test('an expired letter leaves the checkpoints although no other comes', async () => {
  const { run, textOf } = deployment({ keepDeadLetters: 10, checkpoints: { retain: 1 } });
  const { actor } = fragile();
  const system = await run({ actors: [actor] });
  system.send(actor, 'k', 'SECRET'.repeat(5000));
  await system.settle();
  await system.checkpoint();
  await system.advanceClock(10);
  for (const _ of range(2)) await system.checkpoint();
  expect(textOf('state')).not.toContain('SECRET');
});
