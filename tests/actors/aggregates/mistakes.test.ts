import { aggregates, deadLetters, sessionWindow, slidingWindow, tumblingWindow } from 'keyloom';
import { expect, test } from 'vitest';
import { event, valuesOf } from '../../routing/events.js';
import { events, flowsInto, rig, warmUp } from '../../routing/parts/rig.js';

const forgetful = { ...valuesOf, merge: () => undefined as never, anyOrder: true };
const tumbling = (aggregate) => tumblingWindow({ name: 'w', size: 100, aggregate });

test.each([
  ['parts', tumbling(forgetful)],
  ['panes', slidingWindow({ name: 'w', size: 30, slide: 10, aggregate: forgetful })],
  ['sessions', sessionWindow({ name: 'w', gap: 10, aggregate: { ...forgetful, anyOrder: false } })],
  ['a part of all', tumbling(aggregates.all({ forgetful }))],
  ['a part of all that has an inherited name', tumbling(aggregates.all({ valueOf: forgetful }))],
])('a merge that returns nothing makes a dead letter in %s', async (_, window) => {
  const system = await rig().start(flowsInto(window, 'host', { outOfOrder: 100 }));
  await warmUp(system);
  for (const at of [0, 20, 10]) {
    system.push(events, event(at));
    await system.settle();
  }
  await system.stop({ drain: true });
  expect(system.collected(deadLetters)[0]?.error).toMatchObject({
    code: 'BAD_VALUE',
    message: expect.stringContaining('merge'),
  });
});

test('count refuses a condition, which it would ignore', () => {
  expect(() => Reflect.apply(aggregates.count, aggregates, [() => false])).toThrow('takes no argument');
});
