import { deadLetters, defineActor, defineSink, from, listState, output } from 'keyloom';
import { expect, test } from 'vitest';
import { range, simulate } from '../host/systems.js';

type Note = { to: string; numbers: number[] };

function collector(name: string, waits = false) {
  const got: unknown[] = [];
  const write = (records) => (got.push(...records), waits ? Promise.resolve() : undefined);
  return { got, sink: defineSink<Note>({ name, open: () => ({ write }) }) };
}

const keeper = defineActor({
  name: 'keeper',
  state: { seen: listState<number>() },
  receive: ({ numbers }: Note, { state }) => state.seen.addAll(numbers),
});

test('each flow of an output gets a copy of its own, as the value was at the emit', async () => {
  const speaker = defineActor({
    name: 'speaker',
    outputs: { notes: output<Note>() },
    receive(_: null, { key, out }) {
      const note = { to: key, numbers: [1] };
      out.notes.emit(note);
      note.numbers.push(2);
    },
  });
  const [changed, plain] = [collector('changed'), collector('plain')];
  const notes = from(speaker.outputs.notes);
  const spoil = (note: Note) => (note.numbers.push(3), note);
  const flows = [notes.map(spoil).into(changed.sink), notes.into(plain.sink), notes.keyBy(({ to }) => to).to(keeper)];
  const system = await simulate({ flows });
  system.send(speaker, 'a', null);
  await system.settle();
  expect([changed.got, plain.got]).toEqual([[{ to: 'a', numbers: [1, 3] }], [{ to: 'a', numbers: [1] }]]);
  expect((await system.state(keeper, 'a')).seen).toEqual([1]);
});

test.each([false, true])('emits and sends keep their order, however many, where the sink waits: %s', async (waits) => {
  const speaker = defineActor({
    name: 'speaker',
    outputs: { notes: output<Note>() },
    receive({ from, count, sendAt, fails }, { key, out, send }) {
      for (const number of range(count).map((index) => from + index)) {
        if (number === sendAt) send(keeper, key, { to: key, numbers: [number] });
        else out.notes.emit({ to: key, numbers: [number] });
      }
      if (fails) throw new Error('undone');
    },
  });
  const { got, sink } = collector('all', waits);
  const notes = from(speaker.outputs.notes);
  const system = await simulate({ flows: [notes.into(sink), notes.keyBy(({ to }) => to).to(keeper)] }, { threads: 2 });
  system.subscribe(deadLetters, () => {});
  system.send(speaker, 'a', { from: 0, count: 10, sendAt: 4 });
  system.send(speaker, 'a', { from: -10, count: 10, fails: true });
  system.send(speaker, 'a', { from: 10, count: 9000 });
  system.send(speaker, 'a', { from: 9010, count: 10 });
  await system.settle();
  expect((await system.state(keeper, 'a')).seen).toEqual(range(9020));
  expect(got.map(({ numbers }) => numbers[0])).toEqual(range(9020).filter((number) => number !== 4));
});
