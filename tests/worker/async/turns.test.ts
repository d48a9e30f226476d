import { deadLetters, defineActor, defineApp, listState, mapState, output, valueState } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { describe, expect, it, vi } from 'vitest';
import { Gates, runUntilBlocked } from './gates.js';

/** An actor that logs each message, waits at the gate of that name, and throws if the name starts with "bad". */
async function run(options: { concurrency?: number; timeout?: number; onError?: 'fail' } = {}, threads = 1) {
  const gates = new Gates();
  const signals = new Map<string, AbortSignal>();
  const lateWrites: unknown[] = [];
  const actor = defineActor({
    name: 'actor',
    ...options,
    state: { log: listState<string>() },
    outputs: { done: output<string>() },
    async receive(name: string, { state, out, signal }) {
      signals.set(name, signal);
      state.log.add(name);
      out.done.emit(name);
      await gates.wait(name);
      if (name.startsWith('bad')) throw Object.assign(new RangeError(`${name} failed`), { code: 'E_BAD' });
      try {
        return state.log.size();
      } catch (error) {
        lateWrites.push(error);
      }
    },
  });
  const system = await startTest(defineApp(import.meta.url, { actors: [actor] }), { threads });
  /** The first letter of each name is its key. */
  const send = (...names: string[]) => names.forEach((name) => system.send(actor, name[0], name));
  const logOf = async (key: string) => (await system.state(actor, key)).log;
  return { system, actor, gates, signals, lateWrites, send, logOf, done: () => system.collected(actor.outputs.done) };
}

describe('mailboxes', () => {
  it("hold a key's mail in order while other keys run", async () => {
    const { system, gates, send, done } = await run();
    gates.open('a2', 'a3', 'b1', 'b2');
    send('a1', 'a2', 'b1', 'a3', 'b2');
    await runUntilBlocked();
    expect(gates.reached).toEqual(['a1', 'b1', 'b2']);
    expect(done()).toEqual(['b1', 'b2']);
    gates.open('a1');
    await system.settle();
    expect(done()).toEqual(['b1', 'b2', 'a1', 'a2', 'a3']);
  });

  it('start no more turns than concurrency, and take the keys in turn', async () => {
    const { gates, send } = await run({ concurrency: 2 });
    send('a1', 'a2', 'b1', 'c1');
    await runUntilBlocked();
    expect(gates.reached).toEqual(['a1', 'b1']);
    gates.open('a1');
    await runUntilBlocked();
    expect(gates.reached).toEqual(['a1', 'b1', 'c1']);
  });

  it('make a query wait for the mail before it', async () => {
    const { gates, send, logOf } = await run();
    send('a1', 'a2');
    const log = logOf('a');
    send('a3');
    await runUntilBlocked();
    gates.openAll();
    expect(await log).toEqual(['a1', 'a2']);
  });

  it('count toward backpressure', async () => {
    const { system, actor, gates } = await run();
    const message = 'a'.repeat(1000);
    let sent = 0;
    for (let hasRoom = true; hasRoom && sent < 2000; sent++) {
      hasRoom = system.send(actor, 'a', message);
      if (sent % 10 === 0) await runUntilBlocked();
    }
    expect(sent).toBeLessThan(200);
    const onReady = vi.fn();
    const ready = system.ready().then(onReady);
    await runUntilBlocked();
    expect(onReady).not.toHaveBeenCalled();
    expect((await system.metrics()).threads[0].queuedBytes).toBeGreaterThan(1000 * (sent - 10));
    gates.openAll();
    await ready;
    await system.settle();
    expect((await system.metrics()).threads[0].queuedBytes).toBe(0);
    expect(gates.reached).toHaveLength(sent);
  });
});

describe('a turn that rejects', () => {
  it('is undone, becomes a dead letter, and lets the next one run', async () => {
    const { system, gates, send, logOf, done } = await run();
    gates.openAll();
    send('b1', 'bad', 'b2');
    await system.settle();
    expect(await logOf('b')).toEqual(['b1', 'b2']);
    expect(done()).toEqual(['b1', 'b2']);
    expect(system.collected(deadLetters)).toMatchObject([{ from: 'actor', key: 'b', message: 'bad' }]);
  });

  it('rejects its ask with the same error', async () => {
    const { system, actor, gates } = await run();
    gates.openAll();
    await expect(system.ask(actor, 'a', 'bad')).rejects.toMatchObject({ name: 'RangeError', code: 'E_BAD' });
    expect(await system.ask(actor, 'a', 'good')).toBe(1);
  });

  it("stops the system under onError: 'fail'", async () => {
    const { system, gates, send } = await run({ onError: 'fail' });
    system.on('error', () => {});
    gates.openAll();
    send('bad');
    await expect(system.done).rejects.toThrow(/bad failed/);
  });
});

describe('timeout', () => {
  it('undoes a turn at its deadline, aborts its signal, and makes its context throw', async () => {
    const { system, gates, signals, lateWrites, send, logOf } = await run({ timeout: 100 });
    gates.open('a2');
    send('a1', 'a2');
    await system.advanceClock(100);
    expect(signals.get('a1')!.reason).toMatchObject({ code: 'TURN_TIMEOUT' });
    expect(signals.get('a2')!.aborted).toBe(false);
    expect(system.collected(deadLetters)).toMatchObject([
      { message: 'a1', error: { message: expect.stringContaining('timeout of 100 ms') } },
    ]);
    gates.open('a1');
    expect(await logOf('a')).toEqual(['a2']);
    expect(lateWrites).toMatchObject([{ code: 'CONTEXT_EXPIRED' }]);
  });

  it('counts from the start of the turn, and not from the arrival of its message', async () => {
    const { system, gates, send, logOf } = await run({ timeout: 100 });
    send('a1', 'a2');
    const advances = [];
    for (const name of ['a1', 'a2']) {
      advances.push(system.advanceClock(99));
      await runUntilBlocked();
      gates.open(name);
    }
    await Promise.all(advances);
    expect(await logOf('a')).toEqual(['a1', 'a2']);
  });
});

describe("ask's signal", () => {
  it('rejects the ask, and leaves the turn to finish', async () => {
    const { system, actor, gates, logOf } = await run();
    const abort = new AbortController();
    const reply = system.ask(actor, 'a', 'a1', { signal: abort.signal });
    await runUntilBlocked();
    abort.abort(new Error('no longer needed'));
    await expect(reply).rejects.toThrow('no longer needed');
    gates.openAll();
    expect(await logOf('a')).toEqual(['a1']);
  });

  it('sends nothing if it is aborted already', async () => {
    const { system, actor, logOf } = await run();
    await expect(system.ask(actor, 'a', 'a1', { signal: AbortSignal.abort() })).rejects.toThrow(/abort/);
    expect(await logOf('a')).toEqual([]);
  });
});

describe('checkpoints', () => {
  it('do not wait for a pending turn, and hold its message and none of its writes', async () => {
    const { system, gates, send, logOf } = await run({}, 2);
    gates.open('a1', 'b1');
    send('a1', 'a2', 'a3', 'b1');
    await runUntilBlocked();
    expect(await system.checkpoint()).toMatchObject({ inFlightMessages: 2 });
    await system.crash({ threads: 3 });
    gates.openAll();
    expect(await logOf('a')).toEqual(['a1', 'a2', 'a3']);
    expect(await logOf('b')).toEqual(['b1']);
    expect(gates.reached.filter((name) => name[0] === 'a')).toEqual(['a1', 'a2', 'a2', 'a3']);
  });

  it('let an ask that is pending through a rescale get its one answer', async () => {
    const { system, actor, gates, logOf } = await run();
    const reply = system.ask(actor, 'a', 'a1');
    await runUntilBlocked();
    await system.rescale(3);
    gates.openAll();
    expect(await reply).toBe(1);
    expect(await logOf('a')).toEqual(['a1']);
  });

  it('come after the pending turns at a stop', async () => {
    const { system, gates, send, done } = await run();
    send('a1', 'a2');
    const stopped = system.stop();
    await runUntilBlocked();
    gates.openAll();
    await stopped;
    expect(done()).toEqual(['a1', 'a2']);
  });
});

describe.each(['heap', 'lmdb'] as const)('on %s', (backend) => {
  it('changes made in place count only if the turn succeeds', async () => {
    const actor = defineActor({
      name: 'actor',
      state: {
        value: valueState({ default: { n: 0 } }),
        list: listState<{ n: number }>(),
        map: mapState<string, { n: number }>(),
      },
      async receive(step: 'fill' | 'change' | 'fail', { state: { value, list, map } }) {
        await null;
        if (step === 'fill') {
          list.add({ n: 0 });
          map.put('entry', { n: 0 });
        }
        for (const object of [value.value(), list.get()[0], map.get('entry')!]) object.n++;
        if (step === 'fail') throw new Error('failed');
      },
    });
    const system = await startTest(defineApp(import.meta.url, { actors: [actor] }), { backend });
    for (const step of ['fill', 'change', 'fail', 'change', 'fail'] as const) {
      system.send(actor, 'a', step);
      await system.settle();
      await system.checkpoint();
    }
    await system.crash();
    const three = { n: 3 };
    expect(await system.state(actor, 'a')).toEqual({ value: three, list: [three], map: new Map([['entry', three]]) });
    await system.stop();
  });
});

describe('contexts', () => {
  it('throw in every way once their turn has ended', async () => {
    let uses: (() => unknown)[] = [];
    const actor = defineActor({
      name: 'actor',
      state: { n: valueState<number>(), list: listState<number>(), map: mapState<number, number>() },
      outputs: { values: output<number>() },
      async receive(_: null, ctx) {
        const { state, out, timers, send, reportLate } = ctx;
        state.n.update(1);
        uses = [
          () => state.n.value(),
          () => state.n.update(2),
          () => state.list.add(2),
          () => state.map.put(2, 2),
          () => out.values.emit(2),
          () => timers.deleteEventTime(2),
          () => send(actor, 'a', null),
          () => reportLate(),
          () => ctx.key,
        ];
      },
    });
    const system = await startTest(defineApp(import.meta.url, { actors: [actor] }));
    await system.ask(actor, 'a', null);
    expect(uses).toHaveLength(9);
    for (const use of uses) expect(use).toThrow(/after its turn had ended/);
    expect(await system.state(actor, 'a')).toEqual({ n: 1, list: [], map: new Map() });
  });

  it('need async: true in a handler that only returns a promise', async () => {
    const receive = (n: number) => Promise.resolve(n + 1);
    const plain = defineActor({ name: 'plain', receive });
    const marked = defineActor({ name: 'marked', async: true, receive });
    const system = await startTest(defineApp(import.meta.url, { actors: [plain, marked] }));
    await expect(system.ask(plain, 'a', 1)).rejects.toThrow(/async: true/);
    expect(await system.ask(marked, 'a', 1)).toBe(2);
  });
});
