import { aggregatingState, listState, mapState, reducingState, valueState } from 'keyloom';
import { describe, expect, test } from 'vitest';
import { BACKENDS, mean, probe, range, type Work } from './probe.js';

const five = {
  value: valueState<unknown>(),
  list: listState<unknown>(),
  map: mapState<string | number, unknown>(),
  sum: reducingState<number>((a, b) => a + b),
  mean: aggregatingState(mean),
};
const EMPTY = { value: undefined, list: [], map: new Map(), sum: undefined, mean: undefined };

const fill =
  (n: number): Work<typeof five> =>
  (s) => {
    s.value.update({ n });
    s.list.add(n);
    s.map.put(n, `#${n}`);
    s.sum.add(n);
    s.mean.add(n);
  };
const filled = (n: number) => ({ value: { n }, list: [n], map: new Map([[n, `#${n}`]]), sum: n, mean: n });
const clearAll: Work<typeof five> = (s) => Object.values(s).forEach((handle) => handle.clear());

describe.each(BACKENDS)('on %s', (_, backend) => {
  const other = backend.backend === 'heap' ? 'lmdb' : 'heap';

  describe.each([false, true])('with async: %s', (async) => {
    const options = { ...backend, async };

    test('each key has its own state of all five kinds', async () => {
      const p = await probe(five, options);
      for (const n of [1, 2, 6]) await p.turn('a', fill(n));
      await p.turn('b', fill(7));
      expect(
        await p.turn('a', (s) => [s.value.value(), s.list.get(), s.map.get(2), s.sum.get(), s.mean.get()]),
      ).toEqual([{ n: 6 }, [1, 2, 6], '#2', 9, 3]);
      expect(await p.view('b')).toEqual(filled(7));
      expect(await p.view('c')).toEqual(EMPTY);
    });

    test('a key whose state is all cleared is gone, after a restart too', async () => {
      const p = await probe(five, options);
      await p.turn('a', fill(1));
      await p.restart();
      await p.turn('a', clearAll);
      expect([await p.keyCount(), await p.scan()]).toEqual([0, []]);
      await p.restart();
      expect([await p.keyCount(), await p.view('a')]).toEqual([0, EMPTY]);
    });

    test('a turn that throws leaves no write behind', async () => {
      const p = await probe(five, options);
      await p.turn('old', fill(1));
      const works: Work<typeof five>[] = [fill(2), clearAll, (s) => (s.list.update([9]), s.map.remove(1))];
      for (const key of ['old', 'new']) {
        for (const work of works) {
          const failing = p.turn(key, (s, ctx) => {
            work(s, ctx);
            fill(3)(s, ctx);
            throw new Error('no');
          });
          await expect(failing).rejects.toThrow('no');
        }
      }
      expect(await p.scan()).toEqual([['old', filled(1)]]);
      await p.restart();
      expect(await p.scan()).toEqual([['old', filled(1)]]);
    });

    test('an object that is changed in place is stored without an update', async () => {
      const box = { value: valueState<number[]>(), list: listState<number[]>(), map: mapState<string, number[]>() };
      const p = await probe(box, options);
      await p.turn('a', (s) => (s.value.update([]), s.list.add([]), s.map.put('x', [])));
      await p.system.checkpoint();
      await p.turn('a', (s) => [s.value.value()!.push(1), s.list.get()[0].push(2), s.map.get('x')!.push(3)]);
      await p.system.checkpoint();
      await p.turn('a', (s) => [...s.map.values()][0].push(4));
      await p.system.checkpoint();
      await p.turn('a', (s) => [...s.map.entries()][0][1].push(5));
      await p.restart();
      expect(await p.view('a')).toEqual({ value: [1], list: [[2]], map: new Map([['x', [3, 4, 5]]]) });
    });

    test('a throw undoes a change in place only in an async turn', async () => {
      const p = await probe({ value: valueState<number[]>() }, options);
      await p.turn('a', (s) => s.value.update([1]));
      const failing = p.turn('a', (s) => {
        s.value.value()!.push(2);
        throw new Error('no');
      });
      await expect(failing).rejects.toThrow('no');
      await p.restart();
      expect(await p.view('a')).toEqual({ value: async ? [1] : [1, 2] });
    });

    test('each key gets its own copy of a default, which is state only once it is changed', async () => {
      const p = await probe({ seen: valueState({ default: [0] }), count: valueState({ default: 5 }) }, options);
      await p.turn('changes', (s) => s.seen.value().push(1));
      expect(await p.turn('reads', (s) => [s.seen.value(), s.count.value()])).toEqual([[0], 5]);
      expect(await p.scan()).toEqual([['changes', { seen: [0, 1], count: 5 }]]);
      expect(await p.turn('changes', (s) => (s.seen.update(null), s.seen.value()))).toEqual([0]);
      expect(await p.keyCount()).toBe(0);
    });

    test('maxLength drops the oldest items, and a throw brings them back', async () => {
      const p = await probe({ list: listState<number>({ maxLength: 3 }) }, options);
      expect(await p.turn('a', (s) => (s.list.addAll([1, 2, 3]), s.list.get()))).toEqual([1, 2, 3]);
      await p.system.checkpoint();
      expect(await p.turn('a', (s) => (s.list.add(4), s.list.size()))).toBe(3);
      await expect(p.turn('a', (s) => (s.list.addAll([5, 6, 7, 8]), s.list.add(null!)))).rejects.toThrow('null');
      await p.restart();
      expect(await p.view('a')).toEqual({ list: [2, 3, 4] });
      expect(await p.turn('a', (s) => (s.list.update(range(5)), s.list.get()))).toEqual([2, 3, 4]);
    });

    test('a large list keeps its order through adds, drops, changes in place and undo', async () => {
      const p = await probe({ list: listState<{ n: number }>({ maxLength: 1500 }) }, options);
      const items = (count: number, first: number) => range(count, first).map((n) => ({ n }));
      for (const first of [0, 600, 1200]) await p.turn('a', (s) => s.list.addAll(items(600, first)));
      await p.system.checkpoint();
      const failing = p.turn('a', (s) => (s.list.addAll(items(700, 5000)), s.list.get(), s.list.add(undefined!)));
      await expect(failing).rejects.toMatchObject({ code: 'BAD_ITEM' });
      await p.turn('a', (s) => (s.list.get()[10].n = -1));
      await p.turn('a', (s) => s.list.add({ n: 1800 }));
      const list = items(1500, 301).map(({ n }) => ({ n: n === 310 ? -1 : n }));
      expect(await p.view('a')).toEqual({ list });
      await p.restart({ backend: other });
      expect(await p.view('a')).toEqual({ list });
    });

    test('a large map keeps its entries through puts, removals, changes in place and undo', async () => {
      const p = await probe({ map: mapState<number | string, number[]>() }, options);
      const entries = range(2500).map((n): [number | string, number[]] => [n % 2 ? n : `k${n}`, [n]]);
      await p.turn('a', (s) => s.map.putAll(structuredClone(entries)));
      await p.system.checkpoint();
      await p.turn('a', (s) => (s.map.remove(1), s.map.get(3)!.push(0), s.map.put('new', []), s.map.remove('none')));
      const failing = p.turn('a', (s) => (s.map.remove(5), s.map.put(1, []), s.map.put(7, []), s.map.put(NaN, [])));
      await expect(failing).rejects.toMatchObject({ code: 'BAD_KEY' });
      const map = new Map(entries).set(3, [3, 0]).set('new', []);
      map.delete(1);
      expect(await p.turn('a', (s) => [s.map.contains(1), s.map.contains('3'), [...s.map.keys()].length])).toEqual([
        false,
        false,
        2500,
      ]);
      await p.restart();
      expect([...(await p.view('a')).map].sort()).toEqual([...map].sort());
      await p.turn('a', (s) => (s.map.clear(), s.map.put(9, [])));
      await p.restart({ backend: other });
      expect(await p.view('a')).toEqual({ map: new Map([[9, []]]) });
    });
  });

  test('a value comes back as it went in', async () => {
    const values = [
      ...[0, -1.5, NaN, Infinity, 2 ** 40, 10n ** 30n, '', 'é\ud800', false, new Date(5), Buffer.from('ab')],
      ...[new Float32Array([1.5]), new Set([1]), new Map([[{ a: 1 }, [undefined]]]), 'x'.repeat(300_000)],
    ];
    const p = await probe(five, backend);
    for (const [key, v] of values.entries()) p.send(key, (s) => (s.value.update(v), s.list.add(v), s.map.put('k', v)));
    await p.restart();
    expect((await p.scan()).map(([, view]) => view)).toEqual(
      values.map((value) => ({ ...EMPTY, value, list: [value], map: new Map([['k', value]]) })),
    );
  });

  test.each([0, 1000])('map keys keep their type, and null is a value, beside %i other entries', async (others) => {
    const keys = [1, '1', 1.5, -Infinity, '', '__proto__', '\ud800', '€'.repeat(170)];
    const p = await probe(five, backend);
    await p.turn('a', (s) => s.map.putAll(range(others, 10).map((n) => [n, n])));
    await p.turn('a', (s) => s.map.putAll(keys.map((key, index) => [key, index || null])));
    await p.restart();
    expect(await p.turn('a', (s) => keys.map((key) => s.map.get(key)))).toEqual([null, 1, 2, 3, 4, 5, 6, 7]);
    expect(await p.turn('a', (s) => [...s.map.keys()])).toEqual(expect.arrayContaining(keys));
    expect(await p.turn('a', (s) => s.map.contains('€'.repeat(5000)))).toBe(false);
    await expect(p.turn('a', (s) => s.map.put('x'.repeat(513), 1))).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  });

  test('the empty key and a key of 1,024 bytes hold state like any other', async () => {
    const p = await probe(five, backend);
    for (const key of ['', 'é'.repeat(512)]) await p.turn(key, fill(key.length));
    await p.restart();
    expect(await p.scan()).toEqual([
      ['', filled(0)],
      ['é'.repeat(512), filled(512)],
    ]);
  });

  test('a checkpoint restores on the other backend at other thread counts', async () => {
    const p = await probe(five, { ...backend, cacheMb: 0.02, threads: 2 });
    for (const n of range(400)) p.send(n, fill(n));
    await p.restart({ backend: other, threads: 3 });
    for (const n of range(100)) p.send(n, clearAll);
    await p.restart({ backend: backend.backend, threads: 1 });
    expect(await p.scan()).toEqual(range(300, 100).map((n) => [String(n), filled(n)]));
    expect(await p.keyCount()).toBe(300);
  });

  test('a savepoint and a rescale keep every key', async () => {
    const p = await probe(five, { ...backend, cacheMb: 0.02 });
    for (const n of range(300)) p.send(n, fill(n));
    await p.system.savepoint('copy');
    await p.system.rescale(3);
    expect(await p.scan()).toEqual(range(300).map((n) => [String(n), filled(n)]));
  });

  test('a checkpoint costs by what has changed, and not by the size of a collection', async () => {
    const p = await probe(five, backend);
    await p.turn('a', (s) => range(300).forEach((n) => (s.list.add(n), s.map.put(n, n))));
    const whole = await p.system.checkpoint();
    await p.turn('a', (s) => (s.list.add(0), s.map.put(0, 1)));
    const change = await p.system.checkpoint();
    expect(whole.bytes).toBeGreaterThan(5000);
    expect(change.bytes).toBeLessThan(300);
  });

  test('a timer finds the state of a key that has been idle', async () => {
    const p = await probe(five, backend);
    const tag = p.tagOf((s) => s.sum.add(100));
    for (const n of range(20)) p.send(n, (s, ctx) => (fill(n)(s, ctx), ctx.timers.registerProcessingTime(50, tag)));
    await p.restart();
    await p.system.advanceClock(50);
    expect((await p.scan()).map(([, { sum }]) => sum)).toEqual(range(20, 100));
  });

  test('scan gives a key whose mail waits for its turn', async () => {
    const p = await probe(five, { ...backend, threads: 1, async: true, concurrency: 1 });
    for (const n of range(5)) await p.turn(n, fill(n));
    let release!: () => void;
    const gate = new Promise<void>((resolve) => (release = resolve));
    for (const n of range(5)) p.send(n, () => gate);
    const keys = (await p.scan()).map(([key]) => key);
    release();
    expect(keys).toEqual(['0', '1', '2', '3', '4']);
  });
});
