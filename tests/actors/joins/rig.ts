/** A join between two flows, with an actor behind it that keeps each result once, through crashes too. */
import { asOfJoin, defineActor, defineApp, from, input, join, listState, type Source } from 'keyloom';
import { startTest, type TestSystem } from 'keyloom/testing';
import { onTestFinished } from 'vitest';
import { type Event, keyOf, timeOf } from '../../routing/events.js';
import { lateLine, pairLine, type Rule } from './join-model.js';

export function joinOf(rule: Rule, name = 'joined') {
  if (rule.kind === 'asOf') return asOfJoin<Event, Event>({ name, within: rule.within });
  return join<Event, Event>({ name, ...rule, kind: rule.kind as 'full' });
}

export function joinApp(rule: Rule, lefts: Source<Event>, rights: Source<Event>, outOfOrder: number) {
  const joined = joinOf(rule);
  const hasLate = rule.kind === 'asOf' || rule.within !== undefined || rule.window !== undefined;
  const witness = defineActor({
    name: 'witness',
    state: { lines: listState<string>() },
    commands: {
      pair({ key, left, right }: { key: string; left?: Event; right?: Event }, { state, timestamp, lateBy }) {
        const remark = hasLate && lateBy > 0 ? ' came late' : '';
        state.lines.add(pairLine(key, left?.value, right?.value, timestamp) + remark);
      },
      late: ({ key, command, message }: { key: string; command: string; message: Event }, { state }) =>
        state.lines.add(lateLine(key, command, message.value)),
    },
  });
  const flows = [
    from(lefts).eventTime(timeOf, { outOfOrder }).keyBy(keyOf).to(joined.commands.left),
    from(rights).eventTime(timeOf, { outOfOrder }).keyBy(keyOf).to(joined.commands.right),
    // Another key, so that results cross threads.
    from(joined.outputs.pairs)
      .keyBy(({ left }) => (left?.value ?? 0) % 5)
      .to(witness.commands.pair),
    from(joined.late).keyBy(keyOf).to(witness.commands.late),
  ];
  async function lines(system: TestSystem) {
    const all: string[][] = [];
    for await (const [, state] of system.scan(witness)) all.push(state.lines);
    return all.flat().sort();
  }
  return { app: defineApp(import.meta.url, { flows }), joined, lines };
}

/** The test pushes the records, and alone moves the watermark unless it gives `outOfOrder`. */
export function pushedApp(rule: Rule, outOfOrder = 1e15) {
  const sides = { left: input<Event>('lefts'), right: input<Event>('rights') };
  return { ...joinApp(rule, sides.left, sides.right, outOfOrder), sides };
}

export async function startPushed(rule: Rule, options: Parameters<typeof startTest>[1] = {}) {
  const { app, joined, sides, lines } = pushedApp(rule);
  const system = await startTest(app, options);
  onTestFinished(() => system.stop());
  return {
    system,
    joined,
    lines: () => lines(system),
    /** A record's value is its timestamp, unless it is given. */
    push(side: 'left' | 'right', at: number, value = at, key = 'a') {
      system.push(sides[side], { key, at, value });
    },
    async advance(watermark: number) {
      for (const side of Object.values(sides)) system.advanceWatermark(side, watermark);
      await system.settle();
    },
    async held() {
      const { keys, timers } = (await system.metrics()).actors.joined;
      return { keys, timers };
    },
  };
}
