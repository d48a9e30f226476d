// Runs the real engine through one scenario, with faults, and compares the outcome with the model's.
import assert from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import { graphOf } from '../../dist/runtime/platform/app/app-graph.js';
import { SimulatedPlatform } from '../../dist/runtime/testing/simulated-platform.js';
import { SimulatedSystem } from '../../dist/runtime/testing/simulated-system.js';
import { buildApp } from './app.js';
import { expectedOutcome } from './model.js';
import { drawScenario } from './scenario.js';

/** A run that needs more tasks than this is going round in circles. */
const MAX_TASKS = 500_000;

/** Resolves with how often each fault struck. Rejects with an error that names the seed. */
export async function simulate(seed) {
  const simulation = new Simulation(seed);
  try {
    await Promise.race([simulation.run(), simulation.failed, simulation.watchForHang()]);
    return simulation.counts;
  } catch (cause) {
    throw new Error(`Seed ${seed} failed; replay it with: npm run simulate -- --seed ${seed}\n${cause.stack}`, {
      cause,
    });
  } finally {
    await simulation.end();
  }
}

class Simulation {
  counts = { threadDeaths: 0, crashes: 0, rescales: 0, checkpoints: 0, failedCheckpoints: 0, inFlightMessages: 0 };
  /** How many operations the host has done, and how many of those it has been told are safe. */
  done = 0;
  safe = 0;
  /** The calls since the last crash that have yet to settle. */
  calls = [];
  isOver = false;
  failed = new Promise((_, reject) => (this.fail = reject));

  constructor(seed) {
    const scenario = (this.scenario = drawScenario(seed));
    const { ring, minCompactBytes, replayBytes, keyGroups, backends } = scenario;
    this.expected = expectedOutcome(scenario);
    Object.assign(
      this,
      buildApp(scenario, () => this.platform.scheduler.later()),
    );
    const graph = () => graphOf(this.app, {}, undefined);
    const tuning = { ringSize: () => ring, minCompactBytes, blocksPerStep: 1, replayBytes, checksWrites: false };
    this.platform = Object.assign(new SimulatedPlatform(seed, 0, graph, tuning), { warn: () => {} });
    this.random = this.platform.random;
    this.system = new SimulatedSystem(graph(), this.platform, {
      dir: 'state',
      keyGroups,
      threads: this.someThreads(),
      backend: backends[0],
      cacheMb: 0.004,
      maxRestarts: 1000,
      checkpoints: { tolerableFailures: 1000, retain: 1 + (seed % 3), timeout: '1000d' },
    });
    this.system.on('error', this.fail);
    this.system.on('checkpointFailed', () => this.counts.failedCheckpoints++);
    this.system.on('checkpoint', ({ inFlightMessages }) => {
      this.counts.checkpoints++;
      this.counts.inFlightMessages += inFlightMessages;
    });
  }

  async run() {
    const { system, scenario, random, platform } = this;
    await system.start();
    for (let lingering = 6; this.done < scenario.operations.length || lingering-- > 0;) {
      if (this.done < scenario.operations.length) this.operate();
      if (random.chance(0.1)) platform.clock.advance(random.below(1500));
      if (random.chance(0.1)) this.acknowledged(system.checkpoint());
      for (let tasks = random.pick([0, 0, 2, 10, 60]); tasks > 0; tasks--) await platform.scheduler.later();
      if (random.chance(scenario.faultRate) && this.counts.crashes < 5) await this.strike();
    }
    platform.disk.failureRate = 0;
    await Promise.all(this.calls);
    await system.drained;
    await system.advanceClock('1h');
    await system.advanceClock('1h');
    // Stopping drains event time, and the state is then read from what it has stored.
    this.outside.closed.clear();
    await system.stop({ drain: true });
    const closed = [...this.outside.closed.values()];
    await system.crash({ threads: this.someThreads() });
    await this.check(closed);
  }

  operate() {
    const { system } = this;
    const index = this.done++;
    const { kind, node, key, token } = this.scenario.operations[index];
    const message = { ...token, isFromHost: true };
    if (kind === 'send') system.send(this.nodes[node], key, message);
    else if (kind === 'push') system.push(this.pushed, { ...token, key });
    else if (kind === 'broadcast') system.broadcast(this.nodes[node], `host ${token.id}`);
    else {
      const reply = system
        .ask(this.nodes[node], key, message)
        .catch((error) => (error.code ? Promise.reject(error) : error));
      this.acknowledged(reply.then((value) => assert.equal(String(value), String(this.expected.replies[index]))));
    }
    system.send(this.cursor, 'host', this.done);
  }

  /** Once the call resolves, all that was done before it must survive a crash. */
  acknowledged(call) {
    const { done } = this;
    this.track(call.then(() => (this.safe = Math.max(this.safe, done))));
  }

  track(call) {
    this.calls.push(call.catch((error) => ['CRASHED', 'CHECKPOINT_FAILED'].includes(error.code) || this.fail(error)));
  }

  async strike() {
    const { system, random, platform, counts } = this;
    const fault = random.pick(['threadDeaths', 'threadDeaths', 'crashes', 'crashes', 'rescales', 'disk']);
    if (fault === 'disk') return void (platform.disk.failureRate = random.pick([0, 0.3]));
    counts[fault]++;
    if (fault === 'threadDeaths') return platform.killRandomThread();
    if (fault === 'rescales') return this.track(system.rescale(this.someThreads()));
    platform.disk.failureRate = 0;
    await system.crash({ threads: this.someThreads(), backend: random.pick(this.scenario.backends) });
    await Promise.all(this.calls.splice(0));
    const { done } = await system.state(this.cursor, 'host');
    assert.ok(done >= this.safe, `${this.safe} operations were acknowledged, but only ${done} survived`);
    this.done = done;
  }

  async check(closed) {
    const { system, expected, outside } = this;
    assert.deepEqual([...outside.committed.values()].flat().sort(), expected.lines);
    assert.deepEqual(closed.flatMap(({ items }) => items).sort(), expected.perThread);
    const { actors } = await system.metrics();
    for (const [index, node] of this.nodes.entries()) {
      const state = [];
      for await (const entry of system.scan(node)) state.push(entry);
      assert.equal(state.length, expected.state[index].size);
      assert.deepEqual(new Map(state), expected.state[index]);
      assert.equal(actors[node.name].keys, state.length);
      assert.equal(actors[node.name].timers, expected.timers[index]);
      const maps = closed.filter((thread) => thread.index === index).map(({ rules }) => rules);
      assert.deepEqual([maps[0].get('fromHost'), maps[0].get('fromThreads')], expected.rules[index]);
      for (const map of maps) assert.deepEqual(map, maps[0]);
    }
  }

  /** Nothing here waits for real time, so a simulation that is not over and has nothing to run is stuck. */
  async watchForHang() {
    const { scheduler } = this.platform;
    for (let idleTurns = 0; !this.isOver; await setImmediate()) {
      idleTurns = scheduler.isIdle ? idleTurns + 1 : 0;
      assert.ok(idleTurns < 100, 'The system hangs.');
      assert.ok(scheduler.tasksRun < MAX_TASKS, 'The system does not come to an end.');
    }
  }

  async end() {
    this.isOver = true;
    await this.system.kill();
  }

  someThreads() {
    return 1 + this.random.below(4);
  }
}
