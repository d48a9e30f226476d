/**
 * A load test that is bound by CPU. Each turn prices an option on a binomial tree, so throughput grows with the threads
 * until the cores run out. With `--traffic hot-key` it does not, since one key's turns run one at a time.
 *
 *     npm run keyloom -- load samples/load/cpu.ts
 */
import { defineActor, defineApp, valueState } from 'keyloom';
import { defineScenario } from 'keyloom/load';

export interface Quote {
  spot: number;
  volatility: number;
}

const STRIKE = 100;
const INTEREST = 0.05;
const STEPS = 300;

/** What the right to sell at the strike, at any time within a year, is worth. */
export function priceOfPut({ spot, volatility }: Quote): number {
  const up = Math.exp(volatility / Math.sqrt(STEPS));
  const growth = Math.exp(INTEREST / STEPS);
  const chanceUp = (growth - 1 / up) / (up - 1 / up);
  const values = new Float64Array(STEPS + 2);
  for (let step = STEPS; step >= 0; step--) {
    for (let ups = 0, price = spot / up ** step; ups <= step; ups++, price *= up * up) {
      const ifKept = (chanceUp * values[ups + 1] + (1 - chanceUp) * values[ups]) / growth;
      values[ups] = Math.max(ifKept, STRIKE - price);
    }
  }
  return values[0];
}

export const option = defineActor({
  name: 'option',
  state: { price: valueState({ default: 0 }) },

  receive(quote: Quote, { state }) {
    state.price.update(priceOfPut(quote));
    return state.price.value();
  },
});

const app = defineApp(import.meta.url, { actors: [option] });
export default app;

export const scenario = defineScenario({
  name: 'Options, priced on every quote',
  app,
  to: option,
  keys: 1000,
  message: (_option, index) => ({ spot: 90 + (index % 21), volatility: 0.2 }),
  threads: [1, 2, 4],
});
