// Runs windows and joins through one scenario, with faults, and compares their committed output with the model's.
import assert from 'node:assert/strict';
import { graphOf } from '../../../dist/runtime/platform/app/app-graph.js';
import { SimulatedPlatform } from '../../../dist/runtime/testing/simulated-platform.js';
import { SimulatedSystem } from '../../../dist/runtime/testing/simulated-system.js';
import { Database } from '../database.js';
import { assertSameLines, watchForHang } from '../simulate.js';
import { START_TIME, World } from '../world.js';
import { buildApp, EARLY_MS, SO_FAR } from './app.js';
import { expectedOutcome, isTimed } from './model.js';
import { drawScenario } from './scenario.js';

const ROUNDS = 14;

/** Resolves with how often each fault struck. Rejects with an error that names the seed. */
export async function simulateStreams(seed) {
  const simulation = new Simulation(seed);
  try {
    await Promise.race([simulation.run(), simulation.failed, watchForHang(simulation)]);
    return simulation.counts;
  } catch (cause) {
    throw new Error(
      `Seed ${seed} failed; replay it with: npm run simulate -- --only streams --seed ${seed}\n${cause.stack}`,
      {
        cause,
      },
    );
  } finally {
    simulation.isOver = true;
    await simulation.system?.kill();
  }
}

class Simulation {
  counts = { threadDeaths: 0, crashes: 0, rescales: 0, anyOrderSwitches: 0, resultsSoFar: 0 };
  /** How many records the host has pushed. */
  done = 0;
  /** The calls that have yet to settle. */
  calls = [];
  anyOrder = true;
  isOver = false;
  failed = new Promise((_, reject) => (this.fail = reject));

  constructor(seed) {
    const scenario = (this.scenario = drawScenario(seed));
    this.expected = expectedOutcome(scenario);
    this.platform = new SimulatedPlatform(seed, START_TIME, () => graphOf(this.app, {}, undefined), {
      ringSize: () => scenario.ring,
      minCompactBytes: scenario.minCompactBytes,
      blocksPerStep: 1,
      replayBytes: 1_000_000,
      checksWrites: false,
      sparesStrays: false,
    });
    this.platform.warn = () => {};
    this.random = this.platform.random;
    this.world = new World({ has: {} }, this.platform);
    this.database = new Database({ preparedPadding: 0 }, this.world, this.fail);
  }

  async run() {
    const { scenario, random, platform, world } = this;
    await this.start();
    for (let round = 0; round < ROUNDS; round++) {
      this.push(random.below(6));
      if (random.chance(0.15)) platform.clock.advance(random.below(2 * EARLY_MS));
      if (random.chance(0.35)) this.track(this.system.checkpoint());
      await world.runTasks(random.pick([0, 2, 10, 30, 60]));
      if (random.chance(scenario.faultRate)) await this.strike();
    }
    this.push(Infinity);
    await Promise.all(this.calls);
    await this.system.drained;
    await this.checkEarlyResults();
    await this.system.stop({ drain: true });
    // A run with no new input must add nothing.
    await this.system.kill();
    await this.start();
    await this.system.drained;
    const { actors } = await this.system.metrics();
    await this.system.stop({ drain: true });
    this.check(actors);
  }

  async start() {
    const { scenario, random } = this;
    Object.assign(this, buildApp(scenario, this.world, this.database.sink, this.anyOrder));
    const options = {
      dir: 'state',
      keyGroups: scenario.keyGroups,
      threads: this.someThreads(),
      backend: random.pick(scenario.backends),
      cacheMb: 0.004,
      maxRestarts: 1000,
      checkpoints: { timeout: '1000d' },
    };
    this.system = new SimulatedSystem(graphOf(this.app, {}, undefined), this.platform, options, false);
    this.system.on('error', this.fail);
    await this.system.start();
  }

  push(count) {
    const records = this.scenario.pushed.slice(this.done, this.done + count);
    for (const record of records) this.system.push(this.pushed, record);
    this.system.send(this.cursor, 'host', (this.done += records.length));
  }

  track(call) {
    this.calls.push(call.catch((error) => ['CRASHED', 'CHECKPOINT_FAILED'].includes(error.code) || this.fail(error)));
  }

  async strike() {
    const { random, counts } = this;
    const fault = random.pick(['threadDeaths', 'crashes', 'crashes', 'rescales']);
    counts[fault]++;
    if (fault === 'threadDeaths') return this.platform.killRandomThread();
    if (fault === 'rescales') return this.track(this.system.rescale(this.someThreads()));
    await this.system.kill();
    if (this.scenario.switchesAnyOrder) {
      this.anyOrder = !this.anyOrder;
      counts.anyOrderSwitches++;
    }
    await this.start();
    this.done = (await this.system.state(this.cursor, 'host')).done;
  }

  /** Once all records are in and an interval has passed, each window that is still open has shown them all. */
  async checkEarlyResults() {
    const { system, expected } = this;
    const early = [...expected.windows].filter(([, { variant }]) => variant === 'early');
    if (early.length === 0) return;
    await system.advanceClock(EARLY_MS);
    await system.checkpoint();
    await this.world.rest();
    const { actors } = await system.metrics();
    const lines = new Set(this.database.lines);
    for (const [id, { name, end, ids }] of early) {
      const isOpen = end - 1 > actors[name].watermark;
      assert.ok(!isOpen || lines.has(`${SO_FAR}${id} ${ids}`), `${id} has not shown its records ${ids}.`);
    }
  }

  check(actors) {
    const { expected, scenario, counts } = this;
    const { lines } = this.database;
    assertSameLines(lines.filter((line) => !line.startsWith(SO_FAR)).sort(), expected.lines.toSorted());
    const soFar = lines.filter((line) => line.startsWith(SO_FAR)).map((line) => line.slice(SO_FAR.length));
    counts.resultsSoFar = soFar.length;
    for (const line of soFar) {
      const [, id, list] = /^(.*) (\S*)$/.exec(line);
      const ids = list.split(',').map(Number);
      const fitting = expected.windows.get(id)?.ids.filter((value) => ids.includes(value));
      assert.deepEqual(ids, fitting, `${line} is no part of that window's records.`);
    }
    for (const [id, { variant, ids }] of expected.windows)
      assert.ok(variant === 'early' || soFar.includes(`${id} ${ids}`), `${id} never gave all its records ${ids}.`);

    const { join, windows } = scenario;
    const keepsNothing = join && isTimed(join) && (join.kind !== 'asOf' || join.within !== undefined);
    // An early result's timer may outlast its window.
    const closed = windows.filter(({ variant }) => variant !== 'early').map(({ name }) => name);
    for (const name of [...closed, ...(keepsNothing ? ['joined'] : [])])
      assert.equal(actors[name].keys, 0, `${name} keeps state after the drain.`);
  }

  someThreads() {
    return 1 + this.random.below(4);
  }
}
