/** Inputs and outputs go idle only by time in which the runtime was really waiting for them. */
import { defineActor, defineApp, defineSink, from, input, output } from 'keyloom';
import { expect, onTestFinished, test } from 'vitest';
import { graphOf } from '../../dist/runtime/platform/app/app-graph.js';
import { SimulatedPlatform } from '../../dist/runtime/testing/simulated-platform.js';
import { SimulatedSystem } from '../../dist/runtime/testing/simulated-system.js';
import { Gates, runUntilBlocked } from '../worker/async/gates.js';

const idling = { idleAfter: '10s' } as const;

/**
 * The watermark of `witness` stands at 9 while the split that has given 10 holds it, and goes to 499 once that is idle.
 * The other split has given 500, and never goes idle.
 */
async function twoSplits(kind: 'input' | 'output') {
  const gates = new Gates();
  const [slow, quick, bulk] = [input<number>('slow'), input<number>('quick'), input<string>('bulk')];
  const witness = defineActor({ name: 'witness', open: () => gates.wait(`open ${opens}`), receive: () => {} });
  const hog = defineActor({ name: 'hog', receive: (ms: number) => platform.clock.hold(ms) });
  const relay = defineActor({
    name: 'relay',
    outputs: { times: output<number>() },
    receive: (at: number, { out }) => out.times.emit(at),
  });
  const waiter = defineActor({
    name: 'waiter',
    timeout: '1h',
    outputs: { times: output<number>() },
    receive: async (at: number, { key, out }) => (await gates.wait(key), out.times.emit(at)),
  });
  const timed = (origin, options?) =>
    from(origin)
      .eventTime((at) => at, options)
      .keyBy(() => 'k')
      .to(witness);
  const stalling = defineSink({ name: 'stalling', open: () => ({ write: () => gates.wait('sink') }) });
  const flows = [
    timed(kind === 'input' ? slow : relay.outputs.times, idling),
    timed(quick),
    from(bulk).into(stalling),
    from(waiter.outputs.times)
      .keyBy(() => 'k')
      .to(relay),
  ];
  const graph = () => graphOf(defineApp(import.meta.url, { actors: [hog, relay], flows }), {}, undefined);
  const platform = Object.assign(new SimulatedPlatform(1, 0, graph), { warn: () => {} });
  const system = new SimulatedSystem(graph(), platform, { dir: 'state', threads: 1, checkpoints: { interval: '1h' } });
  let opens = 1;
  onTestFinished(() => (gates.openAll(), system.stop()));

  async function pass(ms: number) {
    await runUntilBlocked();
    platform.clock.advance(ms);
    await runUntilBlocked();
  }
  async function slowlyOpened(work: Promise<unknown>) {
    await pass(60_000);
    gates.open(`open ${opens++}`);
    await work;
  }
  await slowlyOpened(system.start());
  system.push(quick, 500);
  await runUntilBlocked();
  const watermark = async () => (await runUntilBlocked(), (await system.metrics()).actors.witness.watermark);
  expect(await watermark(), 'after a slow start').toBe(-Infinity);
  if (kind === 'input') system.push(slow, 10);
  else system.send(relay, 'k', 10);
  await system.checkpoint();
  return { system, platform, gates, hog, waiter, bulk, pass, slowlyOpened, watermark };
}

const KINDS = ['input', 'output'] as const;

test.each(KINDS)('an %s is not idle for a held thread, and is once it has really been silent', async (kind) => {
  const { system, hog, pass, watermark } = await twoSplits(kind);
  await system.ask(hog, 'k', 60_000);
  expect(await watermark()).toBe(9);
  await pass(10_000);
  expect(await watermark()).toBe(499);
});

test('an output is not idle before the async turns that were pending have ended', async () => {
  const { system, gates, waiter, pass, watermark } = await twoSplits('output');
  system.send(waiter, 'first', 20);
  await pass(60_000);
  system.send(waiter, 'second', 30);
  expect(await watermark()).toBe(9);
  gates.open('first');
  expect(await watermark()).toBe(19);
  gates.open('second');
  await pass(10_000);
  expect(await watermark()).toBe(499);
});

test.each(KINDS)('an %s is not idle for backpressure', async (kind) => {
  const { system, gates, bulk, pass, watermark } = await twoSplits(kind);
  system.push(bulk, 'x'.repeat(200_000));
  await pass(60_000);
  expect(await watermark()).toBe(9);
  gates.open('sink');
  await pass(10_000);
  expect(await watermark()).toBe(499);
});

test.each(KINDS)('an %s is not idle for a slow recovery', async (kind) => {
  const { system, platform, slowlyOpened, watermark } = await twoSplits(kind);
  platform.killRandomThread();
  await slowlyOpened(new Promise((resolve) => system.once('recovered', resolve)));
  expect(await watermark()).toBe(9);
});

test('an output is not idle while another participant, which may have its records, is held up', async () => {
  const relay = defineActor({
    name: 'relay',
    outputs: { times: output<number>() },
    receive: (at: number, { out }) => out.times.emit(at),
  });
  const witness = defineActor({ name: 'witness', receive: () => {} });
  const flows = [
    from(relay.outputs.times)
      .eventTime((at) => at, idling)
      .keyBy(() => 'k')
      .to(witness),
  ];
  const graph = () => graphOf(defineApp(import.meta.url, { flows }), {}, undefined);
  const platform = new SimulatedPlatform(1, 0, graph);
  const system = new SimulatedSystem(graph(), platform, { dir: 'state', threads: 2 });
  await system.start();
  onTestFinished(() => system.stop());
  system.send(relay, 'k', 500);
  await system.advanceClock('9s');
  system.send(relay, 'k', 500);
  await runUntilBlocked();
  // All simulated threads share one real one, so the hold-up of just one is entered by hand.
  const { mesh } = system.supervisor.run.port;
  mesh.holdUps.add(mesh.host, 4000);
  await system.advanceClock(4999);
  expect((await system.metrics()).actors.witness.watermark).toBe(-Infinity);
  await system.advanceClock(10);
  expect((await system.metrics()).actors.witness.watermark).toBe(499);
});
