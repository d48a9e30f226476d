/** Checks a scenario where it is written. */
import { planOf } from './plan.js';
import type { Scenario } from './scenario.js';

/** Checks a scenario, and ties the type of its messages to what `to` takes. */
export function defineScenario<M>(scenario: Scenario<M>): Scenario<M> {
  planOf(scenario as Scenario, {});
  return scenario;
}
