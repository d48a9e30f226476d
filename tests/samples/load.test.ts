import { expect, test } from 'vitest';
import cpu, { option, priceOfPut } from '../../samples/load/cpu.js';
import messaging, { scenario, tally } from '../../samples/load/messaging.js';
import { startSample } from './start-sample.js';

test("the tally counts and sums the scenario's purchases", async () => {
  const system = await startSample(messaging);
  for (const index of [0, 1, 901]) system.send(tally, 'user-7', scenario.message('user-7', index));
  expect(await system.state(tally, 'user-7')).toEqual({ count: 3, cents: 302 });
});

test('a put is worth a little more than one that can only be used at its end, and never less than using it now', async () => {
  const system = await startSample(cpu);
  // The formula of Black and Scholes gives 5.57 for the other.
  expect(await system.ask(option, 'a', { spot: 100, volatility: 0.2 })).toSatisfy(
    (price) => price > 5.6 && price < 6.2,
  );
  expect(priceOfPut({ spot: 50, volatility: 0.2 })).toBe(50);
});
