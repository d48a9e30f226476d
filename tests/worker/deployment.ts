/** One simulated disk and clock, on which versions of an app run one after another. `startTest` has only one app. */
import { type AppDefinition, defineApp } from '../../actors/index.js';
import type { StartOptions } from '../../runtime/host/settings.js';
import { graphOf } from '../../runtime/platform/app/app-graph.js';
import { SimulatedPlatform } from '../../runtime/testing/simulated-platform.js';
import { SimulatedSystem } from '../../runtime/testing/simulated-system.js';

export function deployment(seed = 1): (definition: AppDefinition, options?: StartOptions) => Promise<SimulatedSystem> {
  let current: AppDefinition;
  const build = () => graphOf(defineApp(import.meta.url, current), {}, undefined);
  const platform = new SimulatedPlatform(seed, 0, build);
  return async (definition, options) => {
    current = definition;
    const system = new SimulatedSystem(build(), platform, { dir: 'state', threads: 2, ...options });
    await system.start();
    return system;
  };
}
