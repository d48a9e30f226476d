import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { deadLetters, defineActor, defineSink, defineSource, elements, from, input, listState, output } from 'keyloom';
import { describe, expect, test, vi } from 'vitest';
import { keyloomError, range, simulate } from '../host/systems.js';

function collector<T>(name = 'collector') {
  const written: T[] = [];
  const sink = defineSink<T>({ name, open: () => ({ write: (records) => void written.push(...records) }) });
  return { sink, written };
}

const keeper = defineActor({
  name: 'keeper',
  state: { got: listState<unknown>() },
  receive: (message: unknown, { state }) => state.got.add(message),
});

describe('a flow', () => {
  test('gives what the same array methods give, in order', async () => {
    const { sink, written } = collector<number>();
    const [triple, isEven, repeat] = [
      (n: number) => 3 * n,
      (n: number) => n % 2 === 0,
      (n: number) => range(n % 5).fill(n),
    ];
    const flow = from(elements('numbers', range(3000)))
      .map(triple)
      .flatMap(repeat)
      .filter(isEven)
      .flatMap(repeat);
    await (
      await simulate({ flows: [flow.into(sink)] })
    ).drained;
    expect(written).toEqual(range(3000).map(triple).flatMap(repeat).filter(isEven).flatMap(repeat));
  });

  test('shares an output with other flows, each with its own copy', async () => {
    const [changed, unchanged] = [collector('changed'), collector('unchanged')];
    const relay = defineActor({
      name: 'relay',
      outputs: { all: output<{ n: number }>() },
      receive: (n: number, { out }) => out.all.emit({ n }),
    });
    const system = await simulate({
      flows: [
        from(relay.outputs.all)
          .map((record) => Object.assign(record, { n: -1 }))
          .into(changed.sink),
        from(relay.outputs.all).into(unchanged.sink),
      ],
    });
    system.send(relay, 'k', 1);
    await system.settle();
    expect([changed.written, unchanged.written]).toEqual([[{ n: -1 }], [{ n: 1 }]]);
  });

  const unlessTwo =
    <T>(good: (n: number) => T, bad: () => unknown) =>
    (n: number) =>
      n === 2 ? (bad() as T) : good(n);
  const fail = () => {
    throw new Error('two');
  };
  type Numbers = ReturnType<typeof from<number>>;
  const faults: [string, (flow: Numbers) => ReturnType<Numbers['keyBy']>, string][] = [
    ['map throws', (flow) => flow.map(unlessTwo(Number, fail)).keyBy(() => 'k'), 'two'],
    ['flatMap throws', (flow) => flow.flatMap(unlessTwo((n) => [n], fail)).keyBy(() => 'k'), 'two'],
    ['filter throws', (flow) => flow.filter(unlessTwo(Boolean, fail)).keyBy(() => 'k'), 'two'],
    ['filter gives a promise', (flow) => flow.filter(unlessTwo(Boolean, async () => true)).keyBy(() => 'k'), 'promise'],
    ['eventTime throws', (flow) => flow.eventTime(unlessTwo(Number, fail)).keyBy(() => 'k'), 'two'],
    ['eventTime gives NaN', (flow) => flow.eventTime(unlessTwo(Number, () => NaN)).keyBy(() => 'k'), 'NaN'],
    [
      'eventTime is past all dates',
      (flow) => flow.eventTime(unlessTwo(Number, () => 9e15)).keyBy(() => 'k'),
      'range of Date',
    ],
    ['keyBy throws', (flow) => flow.keyBy(unlessTwo(() => 'k', fail)), 'two'],
    [
      'keyBy gives undefined',
      (flow) =>
        flow.keyBy(
          unlessTwo(
            () => 'k',
            () => undefined,
          ),
        ),
      'A key must be',
    ],
    [
      'keyBy gives too long a key',
      (flow) =>
        flow.keyBy(
          unlessTwo(
            () => 'k',
            () => 'k'.repeat(1025),
          ),
        ),
      '1,024 bytes',
    ],
  ];

  test.each(faults)('makes a dead letter when %s, from a source and from an input', async (_, build, text) => {
    const pushed = input<number>('numbers');
    for (const source of [elements('numbers', [1, 2, 3]), pushed]) {
      const system = await simulate({ flows: [build(from(source)).to(keeper)] });
      if (source === pushed) for (const n of [1, 2, 3]) system.push(pushed, n);
      await Promise.all([system.drained, system.settle()]);
      expect(await system.state(keeper, 'k')).toEqual({ got: [1, 3] });
      const error = { message: expect.stringContaining(text) };
      expect(system.collected(deadLetters)).toMatchObject([{ from: 'numbers', key: undefined, message: 2, error }]);
    }
  });

  test('from a source makes a dead letter of a record that cannot be stored', async () => {
    const { sink, written } = collector();
    const system = await simulate({ flows: [from(elements('mixed', [1, { call() {} }, 3])).into(sink)] });
    await system.drained;
    expect(written).toEqual([1, 3]);
    const error = { message: expect.stringContaining('record.call is a function') };
    expect(system.collected(deadLetters)).toMatchObject([{ from: 'mixed', error }]);
  });

  test('from an input throws for a record that cannot be stored', async () => {
    const records = input<unknown>('records');
    const system = await simulate({
      flows: [
        from(records)
          .keyBy(() => 'k')
          .to(keeper),
      ],
    });
    expect(() => system.push(records, { call() {} })).toThrow(keyloomError('NOT_STORABLE', '.call'));
    system.push(records, 'next');
    expect(await system.state(keeper, 'k')).toEqual({ got: ['next'] });
  });

  test('takes a stream through writable, and fails it for a record that cannot be stored', async () => {
    const records = input<unknown>('records');
    const { sink, written } = collector();
    const system = await simulate({ flows: [from(records).into(sink)] });
    await pipeline(Readable.from(range(3000)), system.writable(records));
    await system.settle();
    expect(written).toEqual(range(3000));
    const failed = pipeline(Readable.from([Symbol()]), system.writable(records));
    await expect(failed).rejects.toEqual(keyloomError('NOT_STORABLE'));
  });
});

describe('a source', () => {
  test('has each split read once, from its initial position, also one that it finds later', async () => {
    const committed = new Map<string, number>();
    const source = defineSource<string, number>({
      name: 'letters',
      async *splits() {
        yield ['a', 'b'];
        yield ['b', 'c'];
      },
      initialPosition: () => 1,
      async *read(split, position) {
        for (let at = position!; at < 3; at++) yield { records: [`${split}${at}`], position: at + 1 };
      },
      committed: (split, position) => void committed.set(split, position),
    });
    const { sink, written } = collector<string>();
    const system = await simulate({ flows: [from(source).into(sink)] });
    await system.drained;
    await system.stop();
    expect(written.sort()).toEqual(['a1', 'a2', 'b1', 'b2', 'c1', 'c2']);
    expect(Object.fromEntries(committed)).toEqual({ a: 3, b: 3, c: 3 });
  });

  test('with no split has drained', async () => {
    const read = vi.fn();
    const system = await simulate({
      flows: [from(defineSource({ name: 'none', splits: () => [], read })).into(collector().sink)],
    });
    await system.drained;
    expect(read).not.toHaveBeenCalled();
  });

  test('can make dead letters, also after its last batch', async () => {
    const source = defineSource({
      name: 'lines',
      splits: () => ['only'],
      async *read(_split, _position, { deadLetter }) {
        deadLetter('first', new Error('bad'));
        yield { records: [1], position: 1 };
        deadLetter('last', new Error('bad'));
      },
    });
    const system = await simulate({ flows: [from(source).into(collector().sink)] });
    await system.drained;
    expect(system.collected(deadLetters).map(({ from, message }) => `${from} ${message}`)).toEqual([
      'lines first',
      'lines last',
    ]);
  });

  test('that never ends holds up neither settle nor stop, and is told to stop', async () => {
    let given!: AbortSignal;
    const source = defineSource({
      name: 'endless',
      splits: () => ['only'],
      async *read(_split, _position, { signal }) {
        given = signal;
        for (let position = 1; ; position++) yield { records: [position], position };
      },
    });
    const { sink, written } = collector<number>();
    const system = await simulate({ flows: [from(source).into(sink)] });
    await expect.poll(() => written.length).toBeGreaterThan(10);
    await system.settle();
    await system.stop();
    expect(given.aborted).toBe(true);
    expect(written).toEqual(range(written.length).map((n) => n + 1));
    await expect(system.drained).rejects.toEqual(keyloomError('STOPPED'));
  });
});

describe('a sink', () => {
  test('is opened, recovered, written, prepared, committed and closed, in that order', async () => {
    const calls: string[] = [];
    const sink = defineSink<number, string>({
      name: 'sink',
      open({ thread, threads }) {
        calls.push(`open ${thread} of ${threads}`);
        return {
          recovered: () => void calls.push('recovered'),
          write: (records) => void calls.push(`write ${records}`),
          prepare: ({ publish }) => (calls.push(`prepare ${publish}`), 'handle'),
          commit: (prepared) => void calls.push(`commit ${prepared}`),
          close: () => void calls.push('close'),
        };
      },
    });
    const system = await simulate({ flows: [from(elements('one', [7])).into(sink)] }, { threads: 1 });
    await system.drained;
    await system.stop();
    expect(calls).toEqual(['open 0 of 1', 'recovered', 'write 7', 'prepare true', 'commit handle', 'close']);
  });

  test('gets no write while one is pending, and holds up settle', async () => {
    const pending: (() => void)[] = [];
    const sink = defineSink({
      name: 'slow',
      open: () => ({ write: () => new Promise((resolve) => pending.push(resolve)) }),
    });
    const records = input('records');
    const system = await simulate({ flows: [from(records).into(sink)] });
    system.push(records, 1);
    await expect.poll(() => pending.length).toBe(1);
    system.push(records, 2);
    const settled = vi.fn();
    void system.settle().then(settled);
    for (const _ of range(20)) await system.metrics();
    expect(pending).toHaveLength(1);
    pending[0]();
    await expect.poll(() => pending.length).toBe(2);
    expect(settled).not.toHaveBeenCalled();
    pending[1]();
    await expect.poll(() => settled).toHaveBeenCalled();
  });
});
