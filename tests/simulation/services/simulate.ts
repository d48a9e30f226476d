// Runs asks, steps, retries and idempotent asks through one scenario, with faults, and checks that each took effect once.
import assert from 'node:assert/strict';
import { snapshot } from '../../../dist/runtime/host/status/snapshot.js';
import { graphOf } from '../../../dist/runtime/platform/app/app-graph.js';
import { SimulatedPlatform } from '../../../dist/runtime/testing/simulated-platform.js';
import { SimulatedSystem } from '../../../dist/runtime/testing/simulated-system.js';
import { assertSameLines, watchForHang } from '../simulate.js';
import { START_TIME, World } from '../world.js';
import { buildApp, Outside } from './app.js';
import { drawScenario, turnsOf } from './scenario.js';

const ROUNDS = 36;
/** Far more than any scenario needs. */
const MAX_CALM_ROUNDS = 500;
const PLANNED = ['ASK_TIMEOUT', 'STEP_TIMEOUT'];
const INTERRUPTED = ['CRASHED', 'STOPPED', 'CHECKPOINT_FAILED'];

/** Resolves with how often each thing happened. Rejects with an error that names the seed. */
export async function simulateServices(seed) {
  const simulation = new Simulation(seed);
  try {
    await Promise.race([simulation.run(), simulation.failed, watchForHang(simulation)]);
    return simulation.counts;
  } catch (cause) {
    const replay = `npm run simulate -- --only services --seed ${seed}`;
    throw new Error(`Seed ${seed} failed; replay it with: ${replay}\n${cause.stack}`, { cause });
  } finally {
    simulation.isOver = true;
    await simulation.system.kill();
  }
}

class Simulation {
  counts = {
    threadDeaths: 0,
    crashes: 0,
    rescales: 0,
    stops: 0,
    askTimeouts: 0,
    lettersRetried: 0,
    repliesRepeated: 0,
    lostRequests: 0,
  };
  /** The requests that the host has made, and those of them that must survive a crash. */
  made = [];
  safe = new Set();
  /** Sends since the last crash, which a checkpoint makes safe. */
  sent = [];
  /** The idempotent asks that have had their reply, and how many asks are pending. */
  answered = new Set();
  asking = 0;
  isOver = false;
  failed = new Promise((_, reject) => (this.fail = reject));

  constructor(seed) {
    const scenario = (this.scenario = drawScenario(seed));
    const graph = () => graphOf(this.app, {}, undefined);
    this.platform = new SimulatedPlatform(seed, START_TIME, graph, {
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
    this.outside = new Outside(this.world);
    Object.assign(this, buildApp(scenario, this.world, this.outside));
    const options = {
      dir: 'state',
      keyGroups: scenario.keyGroups,
      threads: this.someThreads(),
      backend: scenario.backends[0],
      cacheMb: 0.004,
      maxRestarts: 1000,
      checkpoints: { tolerableFailures: 1000, timeout: '1000d' },
    };
    this.system = new SimulatedSystem(graph(), this.platform, options, false);
    this.system.on('error', this.fail);
  }

  async run() {
    const { system, scenario, random, platform, world } = this;
    const requests = [...scenario.requests];
    await system.start();
    for (let round = 0; round < ROUNDS || requests.length > 0; round++) {
      if (requests.length > 0 && random.chance(0.5)) this.make(requests.pop());
      if (random.chance(0.15)) this.askAgain(() => random.chance(0.5));
      if (random.chance(0.15)) this.track(this.retryLetters());
      if (random.chance(0.3)) platform.clock.advance(random.below(400));
      if (random.chance(0.1)) this.checkpoint();
      await world.runTasks(random.pick([0, 2, 5, 10, 30, 60]));
      if (random.chance(scenario.faultRate)) await this.strike();
    }
    platform.disk.failureRate = 0;
    await this.finishAll();
    this.askAgain(() => true);
    await this.finishAll();
    await system.stop();
    await system.crash({ threads: this.someThreads() });
    await this.check();
  }

  make(request) {
    const { by, turn } = request;
    const { commands } = this.tiers[turn.tier];
    this.made.push(request);
    if (by === 'idempotent ask') return this.ask(request);
    if (by === 'send') this.system.send(commands.run, turn.key, { id: turn.id });
    else this.system.send(commands.later, turn.key, turn.id);
    this.sent.push(request);
  }

  ask(request) {
    const { id, tier, key } = request.turn;
    const onReply = (reply) => {
      assert.equal(reply, id);
      this.counts.repliesRepeated += Number(this.answered.has(request));
      this.answered.add(request);
    };
    const wasAnswered = this.answered.has(request);
    const onError = (error) =>
      wasAnswered || INTERRUPTED.includes(error.code) ? Promise.reject(error) : this.notePlanned(error);
    this.safe.add(request);
    this.asking++;
    const reply = this.system.ask(this.tiers[tier].commands.run, key, { id }, { idempotencyKey: id });
    this.track(reply.then(onReply, onError).finally(() => this.asking--));
  }

  askAgain(isChosen) {
    for (const request of this.made) if (request.by === 'idempotent ask' && isChosen(request)) this.ask(request);
  }

  /** Resolves with whether there were any. */
  async retryLetters() {
    const letters = [];
    for await (const letter of this.system.deadLetters()) letters.push(letter);
    for (const { id, error } of letters) {
      this.notePlanned(error);
      if (await this.system.retryDeadLetter(id)) this.counts.lettersRetried++;
    }
    return letters.length > 0;
  }

  notePlanned({ code, message }) {
    assert.ok(message === 'planned' || PLANNED.includes(code), `A turn failed with ${code}: ${message}`);
    if (code === 'ASK_TIMEOUT') this.counts.askTimeouts++;
  }

  checkpoint() {
    const sent = [...this.sent];
    this.track(this.system.checkpoint().then(() => sent.forEach((request) => this.safe.add(request))));
  }

  track(call) {
    call.catch((error) => INTERRUPTED.includes(error.code) || this.fail(error));
  }

  async strike() {
    const { system, random, platform } = this;
    const fault = random.pick(['threadDeaths', 'threadDeaths', 'crashes', 'crashes', 'rescales', 'stops', 'disk']);
    if (fault === 'disk') return void (platform.disk.failureRate = random.pick([0, 0.3]));
    this.counts[fault]++;
    if (fault === 'threadDeaths') return platform.killRandomThread();
    if (fault === 'rescales') return this.track(system.rescale(this.someThreads()));
    platform.disk.failureRate = 0;
    if (fault === 'stops') await this.stop();
    this.sent = [];
    await system.crash({ threads: this.someThreads(), backend: random.pick(this.scenario.backends) });
  }

  /** It must not need the clock, except for the timeout of a step that hangs. */
  async stop() {
    let isOver = false;
    const stopped = this.system.stop().then(() => this.sent.forEach((request) => this.safe.add(request)));
    this.track(stopped.finally(() => (isOver = true)));
    for (await this.world.rest(); !isOver; await this.world.rest()) {
      // LMDB's files are closed in real time.
      if (this.count('turnsInStep') > 0) this.platform.clock.advance(300);
    }
  }

  async finishAll() {
    for (let round = 0; round < MAX_CALM_ROUNDS; round++) {
      this.platform.clock.advance(400);
      await this.world.rest();
      if (this.count('pendingTurns') + this.count('timers') + this.asking > 0) continue;
      this.askAgain((request) => !this.answered.has(request));
      if (this.asking === 0 && !(await this.retryLetters())) return;
    }
    assert.fail('Some turns never end.');
  }

  count(figure) {
    return snapshot(this.system.supervisor).actors.reduce((sum, actor) => sum + actor[figure], 0);
  }

  /** A request that a crash took away has left no trace. Of any other, each turn has committed once. */
  async check() {
    const { system, outside } = this;
    const done = [];
    for (const actor of [...this.tiers, this.ledger])
      for await (const [, state] of system.scan(actor)) done.push(...state.done);
    const expected = [];
    for (const request of this.made) {
      const turns = turnsOf(request.turn);
      const calls = turns.flatMap(({ groups }) => groups.flat());
      const steps = calls.filter(({ kind }) => kind === 'step');
      if (!this.safe.has(request) && !done.some(({ id }) => id === request.turn.id)) {
        this.counts.lostRequests++;
        for (const { id } of steps)
          assert.ok(!outside.calls.has(id), `The outside saw step ${id}, whose turn was lost.`);
        continue;
      }
      expected.push(...[...turns, ...calls.filter(({ kind }) => kind === 'entry')].map(({ id }) => id));
      expected.push(...turns.filter(({ isRefusedLast }) => isRefusedLast).map(({ id }) => `after ${id}`));
      for (const { id } of steps)
        assert.equal(new Set(outside.calls.get(id)).size, 1, `Step ${id} had the ids ${outside.calls.get(id)}.`);
      for (const turn of turns)
        assert.deepEqual(
          done.find(({ id }) => id === turn.id)?.results,
          this.resultsOf(turn),
          `The results of ${turn.id} differ.`,
        );
    }
    assertSameLines(done.map(({ id }) => id).sort(), expected.sort());
    const ids = [...outside.calls.values()].map(([id]) => id);
    assert.equal(new Set(ids).size, ids.length, 'Two steps share an id.');
  }

  resultsOf({ id, groups, isRefusedLast }) {
    const resultOf = (call) => (call.kind === 'step' ? this.outside.calls.get(call.id)[0] : (call.turn ?? call).id);
    const results = Object.fromEntries(groups.flat().map((call) => [call.id, resultOf(call)]));
    return isRefusedLast ? { ...results, refusal: `RangeError: ${id}` } : results;
  }

  someThreads() {
    return 1 + this.random.below(4);
  }
}
