/** What turns write is checked and copied, and what is spoiled in place is dropped and reported. */
import fc from 'fast-check';
import * as keyloom from 'keyloom';
import { type DeadLetter, deadLetters, listState, mapState, operatorListState, valueState } from 'keyloom';
import { describe, expect, test, vi } from 'vitest';
import { BACKENDS, probe, type ProbeOptions, range, type Work } from './probe.js';

type Box = Record<string, unknown>;
const schema = {
  value: valueState<Box>(),
  timed: valueState<Box>({ ttl: '1h' }),
  list: listState<Box>(),
  map: mapState<string, Box>(),
  reduced: keyloom.reducingState<Box>((_, last) => last),
  aggregated: keyloom.aggregatingState({
    createAccumulator: (): Box => ({}),
    add: (last: Box) => last,
    getResult: (box: Box) => box,
  }),
  shared: operatorListState<Box>(),
};
type State = Parameters<Work<typeof schema>>[0];

/** How to write an entry and read it, and its path. */
const PLACES: [string, (s: State, box: Box) => void, (s: State) => Box | undefined][] = [
  ['state.value', (s, box) => s.value.update(box), (s) => s.value.value()],
  ['state.timed', (s, box) => s.timed.update(box), (s) => s.timed.value()],
  ['state.list[0]', (s, box) => s.list.update([box]), (s) => s.list.get()[0]],
  ['state.list[0]', (s, box) => (s.list.clear(), s.list.add(box)), (s) => s.list.get()[0]],
  ['state.map.get("m")', (s, box) => s.map.put('m', box), (s) => s.map.get('m')],
  ['state.reduced', (s, box) => (s.reduced.clear(), s.reduced.add(box)), (s) => s.reduced.get()],
  ['state.aggregated', (s, box) => (s.aggregated.clear(), s.aggregated.add(box)), (s) => s.aggregated.get()],
  ['state.shared[0]', (s, box) => s.shared.update([box]), (s) => s.shared.get()[0]],
];
const MODES = BACKENDS.flatMap(([name, options]): [string, ProbeOptions][] => [
  [name, options],
  [`${name}, async`, { ...options, async: true }],
]);

async function started(options: ProbeOptions) {
  const p = await probe(schema, { threads: 1, checkpoints: { interval: '1000d' }, ...options });
  const letters: DeadLetter[] = [];
  p.system.subscribe(deadLetters, (letter) => letters.push(letter));
  /** Tells of the parts that a reply could not carry, too. */
  const fieldsIn = (read: (s: State) => Box | undefined) => p.turn('k', (s) => Object.keys(read(s) ?? {}));
  return { ...p, letters, fieldsIn };
}

describe.each(MODES)('on %s', (_, options) => {
  test('a turn that writes what cannot be stored fails, and leaves nothing behind', async () => {
    const p = await started(options);
    for (const [path, write, read] of PLACES) {
      await p.turn('k', (s) => write(s, { good: 1 }));
      const failed = p.turn('k', (s) => (s.map.put('other', {}), write(s, { inner: { bad: /x/ } })));
      await expect(failed).rejects.toMatchObject({
        code: 'NOT_STORABLE',
        message: expect.stringContaining(`${path.replace('[0]', '')}.inner.bad is an instance of RegExp`),
      });
      expect(await p.turn('k', (s) => [read(s), s.map.contains('other')])).toEqual([{ good: 1 }, false]);
    }
  });

  test('a timer that writes what cannot be stored becomes a dead letter', async () => {
    const p = await started(options);
    const tag = p.tagOf((s) => s.value.update({ bad: Symbol() }));
    await p.turn('k', (_, { timers, now }) => timers.registerProcessingTime(now + 1, tag));
    await p.system.advanceClock(1);
    expect(p.letters).toMatchObject([{ kind: 'timer', error: { code: 'NOT_STORABLE' } }]);
  });

  test('a written object is stored as it is when the turn ends, and shares nothing from then on', async () => {
    const p = await started(options);
    const box: Box & { inner: { n: number } } = { inner: { n: 1 }, pending: Promise.resolve() };
    await p.turn('k', (s) => {
      for (const [, write] of PLACES) write(s, box);
      delete box.pending;
      box.inner.n++;
    });
    box.inner.n = 100;
    const bump = (s: State) =>
      PLACES.filter((_, at) => at !== 2).map(([, , read]) => ++(read(s) as typeof box).inner.n);
    expect(await p.turn('k', bump)).toEqual(Array(PLACES.length - 1).fill(3));
  });

  test('a part that was spoiled in place is dropped and reported once, and all else survives a crash', async () => {
    // An async turn cannot change an operator list in place.
    for (const [path, write, read] of options.async ? PLACES.slice(0, -1) : PLACES) {
      const p = await started(options);
      await p.turn('k', (s) => write(s, { good: 1 }));
      await p.turn('k', (s) => void Object.assign(read(s)!, { bad() {}, later: 2 }));
      await p.turn('bystander', (s) => s.value.update({ n: 1 }));
      await p.system.checkpoint();
      expect(await p.fieldsIn(read)).toEqual(['good', 'later']);
      await p.restart();
      const state = /\w+/.exec(path.slice(6))![0];
      const key = state === 'shared' ? undefined : 'k';
      expect(p.letters).toMatchObject([{ kind: 'state', from: 'probe', key, message: { state, path: `${path}.bad` } }]);
      expect([await p.turn('k', read), (await p.view('bystander')).value]).toEqual([{ good: 1, later: 2 }, { n: 1 }]);
    }
  });

  test('whatever makes encoding throw costs only that part', async () => {
    const detach = <T extends ArrayBufferView>(view: T) => (
      structuredClone(0, { transfer: [view.buffer as ArrayBuffer] }),
      view
    );
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    const parts: PropertyDescriptor[] = [
      { value: detach(new Uint8Array(2)) },
      { value: detach(Buffer.alloc(2)) },
      { value: detach(new DataView(new ArrayBuffer(2))) },
      { value: Object.create(Date.prototype) },
      { value: Object.create(Map.prototype) },
      { value: proxy },
      { get: () => JSON.parse('{') as unknown },
    ];
    const p = await started(options);
    for (const [key, part] of parts.entries()) {
      await p.turn(key, (s) => s.value.update({ good: 1 }));
      await p.turn(key, (s) => void Object.defineProperty(s.value.value(), 'bad', { ...part, enumerable: true }));
    }
    await p.system.checkpoint();
    expect(p.letters).toMatchObject(parts.map(() => ({ kind: 'state', message: { path: 'state.value.bad' } })));
    await p.restart();
    expect((await p.scan()).map(([, { value }]) => value)).toEqual(parts.map(() => ({ good: 1 })));
  });

  test('a getter that is storable only now and then fails no checkpoint', async () => {
    const p = await started(options);
    for (const key of range(4)) {
      let reads = key;
      const get = () => (reads++ % 4 === 0 ? 1 : Symbol());
      await p.turn(key, (s) => s.value.update({ good: 1 }));
      await p.turn(key, (s) => void Object.defineProperty(s.value.value(), 'odd', { get, enumerable: true }));
    }
    await p.restart();
    expect((await p.scan()).map(([, { value }]) => value?.good)).toEqual([1, 1, 1, 1]);
  });

  test('what an aggregate keeps of its input shares nothing, and what it only reads need not be storable', async () => {
    type Line = { item: { qty: number }; price?: () => number };
    const keep = (all: Line[], line: Line) => (all.push({ item: line.item }), line.price?.(), all);
    const state = {
      last: valueState<Line['item']>(),
      reduced: keyloom.reducingState<Line[]>((all, [line]) => keep(all, line)),
      aggregated: keyloom.aggregatingState({
        createAccumulator: (): Line[] => [],
        add: (line: Line, all: Line[]) => keep(all, line),
        getResult: (all: Line[]) => all,
      }),
    };
    const p = await probe(state, options);
    await p.turn('k', (s) => (s.last.update({ qty: 1 }), s.reduced.add([]), s.aggregated.add({ item: { qty: 0 } })));
    const seen = await p.turn('k', (s) => {
      const line = { item: s.last.value()!, price: () => 5 };
      s.reduced.add([line]);
      s.aggregated.add(line);
      line.item.qty = 99;
      return [s.reduced.get(), s.aggregated.get()].map((all) => all!.map(({ item }) => item.qty));
    });
    expect(seen).toEqual([[1], [0, 1]]);
  });

  test('a change in place refreshes no TTL', async () => {
    const p = await started(options);
    await p.turn('k', (s) => s.timed.update({}));
    await p.system.advanceClock('59m');
    await p.turn('k', (s) => void Object.assign(s.timed.value()!, { n: 1, bad() {} }));
    await p.system.checkpoint();
    expect((await p.view('k')).timed).toEqual({ n: 1 });
    await p.system.advanceClock('1m');
    expect((await p.view('k')).timed).toBeUndefined();
  });
});

describe.each(BACKENDS)('on %s', (_, options) => {
  test('an entry that has grown past the limit is stored whole, reported once, and can be replaced', async () => {
    const p = await started({ ...options, async: true });
    await p.turn('k', (s) => s.map.put('m', {}));
    for (const n of range(3)) await p.turn('k', (s) => void (s.map.get('m')![n] = Buffer.alloc(6 * 2 ** 20, n)));
    await p.system.checkpoint();
    await p.turn('k', (s) => void s.map.get('m'));
    await p.restart();
    expect(p.letters).toMatchObject([{ message: { path: 'state.map.get("m")' }, error: { code: 'LIMIT_EXCEEDED' } }]);
    expect(Object.values((await p.view('k')).map.get('m')!).map((bytes) => (bytes as Buffer).at(-1))).toEqual([
      0, 1, 2,
    ]);
    await p.turn('k', (s) => s.map.put('m', { small: true }));
    expect((await p.view('k')).map.get('m')).toEqual({ small: true });
  });

  test('one spoiled entry of a large collection leaves the others as they are', async () => {
    const p = await started(options);
    const boxes = range(2000).map((n) => ({ n, text: 'x'.repeat(60) }));
    await p.turn('k', (s) => (s.list.addAll(boxes), s.map.putAll(boxes.map((box) => [String(box.n), box]))));
    await p.turn('k', (s) => {
      s.list.get()[1999].bad = s.map.get('7')!.bad = () => {};
      Object.setPrototypeOf(s.list.get()[0], RegExp.prototype);
    });
    await p.restart();
    const { list, map } = await p.view('k');
    expect([list, map]).toEqual([boxes.slice(1), new Map(boxes.map((box) => [String(box.n), box]))]);
  });
});

describe('on the heap', () => {
  const spoil = (s: State) => void Object.assign(s.value.value()!, { bad() {} });

  test('a part that the old value had is neither checked nor copied', async () => {
    const p = await started({});
    let reads = 0;
    const watch = (box: Box) => Object.defineProperty(box.part, 'n', { enumerable: true, get: () => ++reads });
    await p.turn('k', (s) => PLACES.forEach(([, write]) => write(s, { part: {} })));
    await p.turn('k', (s) => PLACES.filter((_, at) => at !== 2).forEach(([, , read]) => watch(read(s)!)));
    await p.turn('k', (s) => {
      s.value.update({ ...s.value.value(), more: 1 });
      s.value.update({ ...s.value.value(), more: 2 });
      s.map.put('m', { ...s.map.get('m'), more: 1 });
      s.list.update([...s.list.get(), {}]);
      s.shared.update([...s.shared.get(), {}]);
    });
    expect(reads).toBe(0);
    await p.turn('k', (s) => s.map.put('moved', s.value.value()!));
    expect(reads).toBe(1);
  });

  test('a huge text that the entry holds already is not checked again', async () => {
    const p = await probe({ text: valueState<string>(), texts: mapState<number, string>() });
    await p.turn('k', (s) => (s.text.update('x'.repeat(6e6)), s.texts.put(1, s.text.value()!)));
    const scans = await p.turn('k', (s) => {
      const spy = vi.spyOn(String.prototype, 'isWellFormed');
      s.text.update(s.text.value());
      s.texts.put(1, s.texts.get(1)!);
      const whenHeld = spy.mock.calls.length;
      s.texts.put(2, s.text.value()!);
      const counts = [whenHeld, spy.mock.calls.length];
      spy.mockRestore();
      return counts;
    });
    expect(scans).toEqual([0, 1]);
  });

  test('an async turn replaces and clears without reading the old value, and reads what is left of one', async () => {
    const p = await started({ async: true });
    for (const [, write, read] of PLACES.slice(0, -1)) {
      await p.turn('k', (s) => write(s, {}));
      await p.turn('k', (s) => void Object.assign(read(s)!, { bad() {} }));
      await p.turn('k', (s) => write(s, { good: 1 }));
      expect(await p.fieldsIn(read)).toEqual(['good']);
    }
    await p.turn('k', (s) => void Object.assign(s.map.get('m')!, { bad() {} }));
    await p.turn('k', (s) => (s.map.remove('m'), spoil(s)));
    expect(p.letters).toEqual([]);
    expect(await p.fieldsIn((s) => s.value.value())).toEqual(['good']);
    await p.system.checkpoint();
    expect(p.letters).toMatchObject([{ message: { path: 'state.value.bad' } }]);
  });

  test('an async turn that waits meanwhile still adds to a list that a checkpoint has mended', async () => {
    const p = await started({ async: true });
    await p.turn('k', (s) => s.list.add({ n: 1 }));
    await p.turn('k', (s) => void (s.list.get()[0].bad = () => {}));
    let [begin, finish] = [() => {}, () => {}];
    const begun = new Promise<void>((resolve) => (begin = resolve));
    const pending = p.turn('k', (s) => (s.list.add({ n: 2 }), begin(), new Promise<void>((end) => (finish = end))));
    await begun;
    await p.system.checkpoint();
    finish();
    await pending;
    await p.restart();
    expect((await p.view('k')).list).toEqual([{ n: 1 }, { n: 2 }]);
  });

  test.each(['state', 'scan', 'rescale'])('%s drops a spoiled part too', async (call) => {
    const p = await started({});
    await p.turn('k', (s) => s.value.update({ good: 1 }));
    await p.turn('k', spoil);
    await (call === 'state' ? p.view('k') : call === 'scan' ? p.scan() : p.system.rescale(2));
    await p.system.settle();
    expect(await p.fieldsIn((s) => s.value.value())).toEqual(['good']);
    expect(new Set(p.letters.map(({ id }) => id)).size).toBe(1);
  });

  test('a crash just after the checkpoint that dropped a part does not lose its letter', async () => {
    const p = await started({});
    await p.turn('k', (s) => s.value.update({}));
    await p.turn('k', spoil);
    await p.restart({ threads: 3 });
    await p.system.settle();
    expect(p.letters).toEqual([p.letters[0], p.letters[0]]);
    await p.restart();
    await p.system.settle();
    expect(p.letters).toHaveLength(2);
  });
});

test.each(MODES)('on %s, random spoiling amid checkpoints loses nothing else', async (_, options) => {
  const step = fc.tuple(fc.nat(5), fc.nat(PLACES.length - 2), fc.constantFrom('write', 'spoil', 'spoil', 'checkpoint'));
  const agrees = async (seed: number, steps: (readonly [number, number, string])[]) => {
    const p = await started({ ...options, seed, threads: 2 });
    const model = new Map<string, { key: number; read: (s: State) => Box | undefined; box: Box }>();
    const checkpoints = [];
    for (const [n, [key, place, deed]] of steps.entries()) {
      const [path, write, read] = PLACES[place];
      const known = model.get(key + path);
      if (deed === 'checkpoint') checkpoints.push(p.system.checkpoint());
      else if (deed === 'write' || !known) {
        model.set(key + path, { key, read, box: { n } });
        p.send(key, (s) => write(s, { n }));
      } else {
        known.box[n] = n;
        p.send(key, (s) => void Object.assign(read(s)!, { [n]: n, bad() {} }));
      }
      if (n % 4 === 0) await p.view(99);
    }
    await Promise.all([...checkpoints, p.system.settle()]);
    await p.restart();
    for (const { key, read, box } of model.values()) expect(await p.turn(key, read)).toEqual(box);
    expect(p.letters.filter(({ kind }) => kind !== 'state')).toEqual([]);
  };
  await fc.assert(fc.asyncProperty(fc.nat(), fc.array(step, { minLength: 150 }), agrees), { seed: 1, numRuns: 2 });
});
