// The Keyloom app of a scenario, and the outside world that its steps call.
import { defineActor, defineApp, listState } from 'keyloom';
import { turnsOf } from './scenario.js';

/** It is part of no checkpoint, so no crash undoes what it has seen. */
export class Outside {
  /** By step: the id of each attempt. */
  calls = new Map();
  runs = new Map();

  constructor(world) {
    this.world = world;
  }

  async call({ id: step, failures, hangs }, id) {
    const { calls, world } = this;
    const count = (calls.get(step) ?? calls.set(step, []).get(step)).push(id);
    await world.runTasks(world.random.pick([0, 1, 10]));
    if (count > failures) return id;
    if (hangs) await new Promise(() => {});
    throw new Error('planned');
  }

  mayThrow({ id, throws }) {
    this.runs.set(id, (this.runs.get(id) ?? 0) + 1);
    if (this.runs.get(id) <= throws) throw new Error('planned');
  }
}

export function buildApp(scenario, world, outside) {
  const turns = new Map(scenario.requests.flatMap(({ turn }) => turnsOf(turn)).map((turn) => [turn.id, turn]));
  const ledger = defineActor({
    name: 'ledger',
    state: { done: listState() },
    commands: {
      enter({ id }, { state }) {
        state.done.add({ id });
        return id;
      },
      refuse(id, { state }) {
        state.done.add({ id: `refused ${id}` });
        throw new RangeError(id);
      },
    },
  });

  /** Each ask carries the time and the order of the outcomes so far, so a run that differs in them is a mismatch. */
  function call(planned, seen, ctx) {
    const { kind, id, timeout } = planned;
    if (kind === 'entry') return ctx.ask(ledger.commands.enter, planned.key, { id, seen }, { timeout });
    if (kind === 'ask') {
      const { turn } = planned;
      return ctx.ask(tiers[turn.tier].commands.run, turn.key, { id: turn.id, seen }, { timeout });
    }
    const retry = { attempts: planned.attempts, delay: 100, maxDelay: 400 };
    return ctx.step(id, (attempt) => outside.call(planned, attempt.id), { retry, timeout: 300 });
  }

  async function run({ id }, ctx) {
    const turn = turns.get(id);
    const seen = [ctx.now];
    const results = {};
    for (const group of turn.groups) {
      const before = [...seen];
      await Promise.all(
        group.map(async (planned) => {
          results[planned.id] = await call(planned, before, ctx);
          seen.push(planned.id, ctx.now);
        }),
      );
      if (world.random.chance(0.2)) await world.dawdle();
    }
    // Only last, since a turn that goes on makes the steps anew that follow a failure. It must send no such ask twice.
    if (turn.isRefusedLast) {
      results.refusal = await ctx.ask(ledger.commands.refuse, turn.key, id).catch(String);
      await ctx.ask(ledger.commands.enter, turn.key, { id: `after ${id}` }, { timeout: '1000d' });
    }
    ctx.state.done.add({ id, results });
    outside.mayThrow(turn);
    return id;
  }

  const tiers = scenario.tiers.map(({ concurrency, attempts }, tier) =>
    defineActor({
      name: `tier-${tier}`,
      concurrency,
      timeout: '1000d',
      rememberReplies: '1000d',
      ...(attempts > 1 && { retry: { attempts, delay: 100, maxDelay: 400 } }),
      state: { done: listState() },
      commands: { run, later: (id, { timers, now }) => timers.registerProcessingTime(now + 50, id) },
      onTimer: ({ tag }, ctx) => run({ id: tag }, ctx),
    }),
  );
  return { app: defineApp(import.meta.url, { actors: [...tiers, ledger] }), tiers, ledger };
}
