/** The package `keyloom/testing`. */
import type { App } from '../../actors/app.js';
import { checkTimestamp } from '../../actors/checks/duration.js';
import type { Graph } from '../../actors/graph.js';
import { checkInteger, checkObject } from '../../actors/checks/options.js';
import { graphOf } from '../platform/app/app-graph.js';
import { settingsOf, type StartOptions } from '../host/settings.js';
import { SimulatedPlatform } from './simulated-platform.js';
import { SimulatedSystem, type TestSystem } from './simulated-system.js';

export type { TestSystem };

/** Not taken from the machine, so that a seed means the same everywhere. */
const DEFAULT_THREADS = 2;

/** Starts an app in a simulation. Its clock begins at `now`, by default 0. No module needs to export the app. */
export async function startTest(
  app: App,
  options: StartOptions & { seed?: number | undefined; now?: number | undefined } = {},
): Promise<TestSystem> {
  checkObject('The options of startTest', options);
  const { seed = 1, now = 0, ...rest } = options;
  const { args, keyGroups = Infinity } = settingsOf(rest);
  const build = (): Graph => graphOf(app, args, undefined);
  const platform = new SimulatedPlatform(
    checkInteger('seed', seed, Number.MIN_SAFE_INTEGER),
    checkTimestamp('now', now),
    build,
  );
  const system = new SimulatedSystem(build(), platform, {
    ...rest,
    dir: rest.dir ?? 'state',
    threads: rest.threads ?? Math.min(DEFAULT_THREADS, keyGroups),
  });
  await system.start();
  return system;
}
