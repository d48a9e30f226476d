// Runs the real engine through one scenario, with faults, and compares the outcome with the model's.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { snapshot } from '../../dist/runtime/host/status/snapshot.js';
import { healthOf } from '../../dist/runtime/observe/health.js';
import { graphOf } from '../../dist/runtime/platform/app/app-graph.js';
import { SimulatedPlatform } from '../../dist/runtime/testing/simulated-platform.js';
import { SimulatedSystem } from '../../dist/runtime/testing/simulated-system.js';
import { buildApp, causeOf, SPOILED } from './app.js';
import { expectedOutcome } from './model.js';
import { Database } from './database.js';
import { drawScenario } from './scenario.js';
import { START_TIME, World } from './world.js';

/** A run that needs more tasks than this is going round in circles. */
const MAX_TASKS = 500_000;

/** Resolves with how often each fault struck. Rejects with an error that names the seed. */
export async function simulate(seed) {
  const simulation = new Simulation(seed);
  try {
    await Promise.race([simulation.run(), simulation.failed, watchForHang(simulation)]);
    return { ...simulation.counts, ...simulation.world.counts, ...simulation.database.counts };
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
  /** The ids of the asks whose caller a crash took away. If such a turn fails, it may make a dead letter. */
  lostAsks = new Set();
  warnings = [];
  isOver = false;
  failed = new Promise((_, reject) => (this.fail = reject));

  constructor(seed) {
    const scenario = (this.scenario = drawScenario(seed));
    const { ring, minCompactBytes, replayBytes, keyGroups, backends } = scenario;
    this.expected = expectedOutcome(scenario);
    const graph = () => graphOf(this.app, {}, undefined);
    this.platform = new SimulatedPlatform(seed, START_TIME, graph, {
      ringSize: () => ring,
      minCompactBytes,
      blocksPerStep: 1,
      replayBytes,
      checksWrites: false,
      sparesStrays: true,
    });
    this.platform.warn = (message) => this.warnings.push(message);
    this.platform.realDir = join(tmpdir(), `keyloom-simulation-${randomUUID()}`);
    this.random = this.platform.random;
    this.world = new World(scenario, this.platform);
    this.database = new Database(scenario, this.world, this.fail);
    Object.assign(this, buildApp(scenario, this.world, this.database.sink));
    const options = {
      dir: 'state',
      keyGroups,
      threads: this.someThreads(),
      backend: backends[0],
      cacheMb: 0.004,
      maxRestarts: 1000,
      checkpoints: { tolerableFailures: 1000, retain: 1 + (seed % 3), timeout: '1000d' },
    };
    this.system = new SimulatedSystem(graph(), this.platform, options, scenario.hasSubscribers);
    this.system.on('error', this.fail);
    this.system.on('checkpointFailed', (error) => {
      this.counts.failedCheckpoints++;
      if (error.code === 'CHECKPOINT_TIMEOUT') this.fail(error);
    });
    this.system.on('checkpoint', ({ inFlightMessages }) => {
      this.counts.checkpoints++;
      this.counts.inFlightMessages += inFlightMessages;
    });
  }

  async run() {
    const { system, scenario, random, platform, world, database } = this;
    const { has } = scenario;
    await system.start();
    if (has.sinkOutages && random.chance(0.5)) await this.stallSink();
    for (let lingering = 6; this.done < scenario.operations.length || lingering-- > 0;) {
      if (this.done < scenario.operations.length) this.operate();
      if (random.chance(0.1)) platform.clock.advance(random.below(1500));
      if (random.chance(0.1)) this.acknowledged(system.checkpoint());
      if (has.wallSteps && random.chance(0.2)) world.stepWall();
      if (has.sinkOutages && random.chance(0.15)) await this.troubleSink();
      await world.runTasks(random.pick([0, 0, 2, 10, 60]));
      if (random.chance(scenario.faultRate) && this.counts.crashes < 5) await this.strike();
    }
    platform.disk.failureRate = 0;
    database.mend();
    await Promise.all(this.calls);
    if (has.wallSteps) await this.checkPeriodicCheckpoint();
    if (has.idleness) await this.checkSilentSplit();
    await system.drained;
    world.calmDown();
    await system.advanceClock('1h');
    await system.advanceClock('1h');
    // It finds what the last timers have spoiled, so that the letters reach the sink.
    if (has.badValues) await system.checkpoint();
    // Stopping drains event time, and the state is then read from what it has stored.
    this.closed.clear();
    await system.stop({ drain: true });
    const closed = [...this.closed.values()];
    await system.crash(scenario.backends.includes('lmdb') && random.chance(0.5) ? {} : { threads: this.someThreads() });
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
        .catch((error) => (error.code && causeOf(error) !== 'unstorable' ? Promise.reject(error) : error));
      reply.catch(() => this.lostAsks.add(token.id));
      const shown = (value) => (value?.code ? causeOf(value) : String(value));
      this.acknowledged(reply.then((value) => assert.equal(shown(value), shown(this.expected.replies[index]))));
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
    this.database.mend();
    if (this.scenario.backends.includes('lmdb') && random.chance(0.6)) await this.stopAndStart();
    else await system.crash({ threads: this.someThreads(), backend: random.pick(this.scenario.backends) });
    await Promise.all(this.calls.splice(0));
    const { done } = await system.state(this.cursor, 'host');
    assert.ok(done >= this.safe, `${this.safe} operations were acknowledged, but only ${done} survived`);
    this.done = done;
  }

  /** LMDB's files are kept, unless the power fails during the stop. The start may or may not be able to use them. */
  async stopAndStart() {
    const { system, random, world } = this;
    this.acknowledged(system.stop());
    await (random.chance(0.25) ? world.runTasks(random.below(200)) : this.calls.at(-1));
    const changes = { threads: this.someThreads(), backend: random.pick(this.scenario.backends) };
    await system.crash(random.chance(0.25) ? changes : {});
  }

  async troubleSink() {
    const { database, random } = this;
    if (!database.isHanging) return random.chance(0.5) ? this.stallSink() : database.fail();
    if (random.chance(0.5)) await this.waitOutHang();
    if (random.chance(0.5)) database.mend();
  }

  /** Each checkpoint makes more of the output count toward backpressure. */
  async stallSink() {
    this.database.hang();
    for (let round = 0; round < 2; round++) {
      await this.world.runTasks(this.random.pick([10, 60]));
      this.acknowledged(this.system.checkpoint());
    }
    if (this.random.chance(0.5)) await this.waitOutHang();
  }

  /** At rest, a split that has records left is not being waited for, so it must not go idle however long that lasts. */
  async waitOutHang() {
    await this.world.rest();
    const isWaitedFor = this.database.isWaitedFor;
    this.world.passDay();
    if (!isWaitedFor) return;
    const kinds = healthOf(snapshot(this.system.supervisor)).problems.map(({ kind }) => kind);
    assert.ok(kinds.includes('sink'), `A sink has hung for a day, but the problems are [${kinds}].`);
    assert.ok(this.hasWarned('has hung'), 'A sink has hung for a day, but nothing was printed.');
  }

  async checkPeriodicCheckpoint() {
    const { world, system, counts } = this;
    await world.rest();
    const before = counts.checkpoints;
    world.stepWall();
    system.send(this.cursor, 'host', this.done);
    await world.rest();
    this.platform.clock.advance(1000);
    await world.rest();
    assert.ok(counts.checkpoints > before, 'No checkpoint came within the interval after a step of the wall clock.');
  }

  /** The one split that is really waited for does go idle. */
  async checkSilentSplit() {
    const { world, system, expected } = this;
    await world.rest();
    world.passDay();
    await world.rest();
    assert.equal((await system.metrics()).actors.window.watermark, expected.watermark);
    world.endSilence();
  }

  hasWarned(words) {
    return this.warnings.some((message) => message.includes(words));
  }

  async check(closed) {
    const { system, expected } = this;
    const lines = this.database.lines;
    // A restore publishes the letters about state again.
    const spoiled = new Set(lines.filter((line) => line.startsWith(SPOILED)).map((line) => line.slice(SPOILED.length)));
    const orphans = [...this.lostAsks].map((id) => expected.failedAsks.get(id)).filter((line) => lines.includes(line));
    assertSameLines(lines.filter((line) => !line.startsWith(SPOILED)).sort(), [...expected.lines, ...orphans].sort());
    assertSameLines([...spoiled].sort(), expected.spoiled);
    assert.equal(this.hasWarned('maxAhead'), expected.farAhead > 0, `${expected.farAhead} records were far ahead.`);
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

  async end() {
    this.isOver = true;
    await this.system.kill();
    rmSync(this.platform.realDir, { recursive: true, force: true });
  }

  someThreads() {
    return 1 + this.random.below(this.scenario.maxThreads);
  }
}

/** Nothing here waits for real time, so a simulation that is not over and has nothing to run is stuck. */
export async function watchForHang(simulation) {
  const { scheduler } = simulation.platform;
  for (let idleTurns = 0; !simulation.isOver; await setImmediate()) {
    idleTurns = scheduler.isIdle ? idleTurns + 1 : 0;
    assert.ok(idleTurns < 100, 'The system hangs.');
    assert.ok(scheduler.tasksRun < MAX_TASKS, 'The system does not come to an end.');
  }
}

/** Both are sorted. */
export function assertSameLines(actual, expected) {
  if (actual.length === expected.length && actual.every((line, index) => line === expected[index])) return;
  const surplus = new Map();
  for (const line of actual) surplus.set(line, (surplus.get(line) ?? 0) + 1);
  for (const line of expected) surplus.set(line, (surplus.get(line) ?? 0) - 1);
  const differences = [...surplus].filter(([, count]) => count !== 0);
  const shown = differences.map(([line, count]) => `${count > 0 ? 'surplus' : 'missing'}: ${line}`);
  assert.fail(`The output differs from the model's.\n${shown.join('\n')}`);
}
