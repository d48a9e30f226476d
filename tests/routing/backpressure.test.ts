/** A backlog pauses what feeds it, and nothing else. The mark of two simulated threads is 128 KiB. */
import { defineActor, defineSink, defineSource, from, input, output, valueState } from 'keyloom';
import { expect, onTestFinished, test } from 'vitest';
import { eventsOf, range, simulate } from '../checkpoint/drive.js';
import { Gates, runUntilBlocked } from '../worker/async/gates.js';

const PADDING = 'x'.repeat(10_000);

async function started(definitionWith) {
  const gates = new Gates();
  const system = await simulate(definitionWith(gates));
  system.platform.warn = () => {};
  onTestFinished(() => gates.openAll());
  return { system, gates };
}

/** It beats once a second, and does `work` each time. */
const beating = (name: string, work = (_context) => {}) =>
  defineActor({
    name,
    outputs: { beats: output() },
    receive: (_start, { timers, now }) => timers.registerProcessingTime(now + 1000),
    onTimer(_timer, context) {
      context.out.beats.emit(context.now);
      context.timers.registerProcessingTime(context.now + 1000);
      work(context);
    },
  });

test('a backlog before an actor stops the timers that feed it, by flows, sends or other actors, and no others', async () => {
  const slow = defineActor({ name: 'slow', timeout: '1h', receive: async () => gates.wait('slow') });
  const between = defineActor({ name: 'between', receive: (_, { send }) => send(slow, 'k', null) });
  const byFlow = beating('byFlow');
  const bySend = beating('bySend', ({ send }) => send(slow, 'k', null));
  const indirect = beating('indirect', ({ send }) => send(between, 'k', null));
  const unrelated = beating('unrelated');
  const beaters = [byFlow, bySend, indirect, unrelated];
  const { system, gates } = await started(() => ({
    actors: [between, ...beaters],
    flows: [
      from(byFlow.outputs.beats)
        .keyBy(() => 'k')
        .to(slow),
    ],
  }));
  async function beatsAfter(seconds: number) {
    for (const _ of range(seconds)) {
      await runUntilBlocked();
      system.platform.clock.advance(1000);
    }
    await runUntilBlocked();
    return beaters.map(({ outputs }) => system.collected(outputs.beats).length);
  }
  for (const beater of beaters) system.send(beater, 'k', null);
  expect(await beatsAfter(1)).toEqual([1, 1, 1, 1]);
  for (const _ of range(20)) system.send(slow, 'k', PADDING);
  expect(await beatsAfter(3)).toEqual([1, 1, 1, 4]);
  gates.openAll();
  expect(await beatsAfter(0)).toEqual([2, 2, 2, 4]);
});

/** It counts to `last` by sending itself the next number, and emits each. */
const pager = (last: number) => {
  const actor = defineActor({
    name: 'pager',
    state: { page: valueState() },
    outputs: { pages: output() },
    receive(page: number, { key, state, out, send }) {
      state.page.update(page);
      out.pages.emit({ page, PADDING });
      if (page < last) send(actor, key, page + 1);
    },
  });
  return actor;
};

test.each(['sink', 'actor'])('an actor that feeds itself pauses for a stalled %s, while others go on', async (kind) => {
  const [actor, pages] = [pager(200), []];
  const echo = defineActor({
    name: 'echo',
    receive: (hops: number, { send }) => void (hops > 0 && send(echo, hops, hops - 1)),
  });
  const take = async (records) => (await gates.wait('stalled'), void pages.push(...records.map(({ page }) => page)));
  const { system, gates } = await started(() => {
    const flow = from(actor.outputs.pages);
    const end =
      kind === 'sink'
        ? flow.into(defineSink({ name: 'stalled', open: () => ({ write: take }) }))
        : flow.keyBy(() => 'k').to(defineActor({ name: 'stalled', receive: async (record) => take([record]) }));
    return { actors: [echo], flows: [end] };
  });
  system.send(actor, 'k', 1);
  await runUntilBlocked();
  system.send(echo, 'k', 10);
  await runUntilBlocked();
  expect((await system.state(actor, 'k')).page).toBeLessThan(30);
  expect((await system.metrics()).actors.echo.messages).toBe(11);
  gates.openAll();
  await system.settle();
  expect(pages).toEqual(range(201).slice(1));
});

test('a send that waits for a backlog is in the checkpoint', async () => {
  const actor = pager(100);
  const { system, gates } = await started((gates) => {
    const stalled = defineActor({ name: 'stalled', receive: async () => gates.wait('stalled') });
    return {
      flows: [
        from(actor.outputs.pages)
          .keyBy(() => 'k')
          .to(stalled),
      ],
    };
  });
  system.send(actor, 'k', 1);
  await runUntilBlocked();
  await system.checkpoint();
  await system.crash({ threads: 3 });
  gates.openAll();
  await system.settle();
  expect(await system.state(actor, 'k')).toEqual({ page: 100 });
});

test('an actor never pauses for its own mail', async () => {
  const tree = defineActor({
    name: 'tree',
    async receive({ depth }, { send }) {
      for (const key of range(depth > 0 ? 2 : 0)) send(tree, key, { depth: depth - 1, PADDING });
    },
  });
  const { system } = await started(() => ({ actors: [tree] }));
  system.send(tree, 0, { depth: 7 });
  await system.settle();
  expect((await system.metrics()).actors.tree.messages).toBe(255);
});

test('a source pauses for the broadcasts that the host has yet to pass on', async () => {
  let [read, heard, lead] = [0, 0, 0];
  const rules = defineSource({
    name: 'rules',
    splits: () => ['only'],
    async *read() {
      while (read < 600) yield { records: range(10).map(() => PADDING), position: (read += 10) };
    },
  });
  const listener = defineActor({
    name: 'listener',
    receive: () => {},
    onBroadcast: () => void (lead = Math.max(lead, read - ++heard / 2)),
  });
  const { system } = await started(() => ({ flows: [from(rules).broadcastTo(listener)] }));
  await system.drained;
  expect(heard).toBe(1200);
  expect(lead).toBeLessThan(100);
});

const echo = defineActor({ name: 'echo', receive: (message) => message });

async function withHangingCommit() {
  const [rows, committed] = [input<string>('rows'), new Map()];
  const { system, gates } = await started((gates) => {
    const open = ({ runId, thread }) => {
      const written: string[] = [];
      return {
        write: (records) => void written.push(...records),
        prepare: ({ id }) => ({ name: `${runId} ${thread} ${id}`, records: written.splice(0) }),
        commit: async ({ name, records }) => (await gates.wait('commit'), void committed.set(name, records)),
      };
    };
    return { actors: [echo], flows: [from(rows).into(defineSink({ name: 'db', open }))] };
  });
  /** Returns whether there was room. */
  async function pushAndCheckpoint(row: number | string) {
    const hasRoom = system.push(rows, `${row} ${PADDING}`);
    await system.advanceClock('1h');
    return hasRoom;
  }
  return { system, gates, pushAndCheckpoint, rows: () => [...committed.values()].flat().map((row) => parseInt(row)) };
}

test('output whose commit is overdue closes the entrances until it is committed', async () => {
  const { system, gates, pushAndCheckpoint } = await withHangingCommit();
  const rooms = [];
  for (const row of range(16)) rooms.push(await pushAndCheckpoint(row));
  expect(rooms.indexOf(false)).toBe(13);
  gates.openAll();
  await system.ready();
});

test('asks are answered however much output is overdue', async () => {
  const { system, pushAndCheckpoint } = await withHangingCommit();
  for (const row of range(2)) await pushAndCheckpoint(row);
  await pushAndCheckpoint('x'.repeat(5_000_000));
  await pushAndCheckpoint(3);
  expect(await system.ask(echo, 'k', 7)).toBe(7);
});

test('uncommitted output is written to disk once, and committed once after a crash', async () => {
  const { system, gates, pushAndCheckpoint, rows } = await withHangingCommit();
  const checkpoints = eventsOf(system, 'checkpoint');
  for (const row of range(12)) await pushAndCheckpoint(row);
  expect(checkpoints).toHaveLength(12);
  expect(Math.max(...checkpoints.map(({ bytes }) => bytes))).toBeLessThan(1.5 * PADDING.length);
  const restarted = system.crash({ threads: 3 });
  await runUntilBlocked();
  gates.openAll();
  await restarted;
  expect(rows()).toEqual(range(12));
});
