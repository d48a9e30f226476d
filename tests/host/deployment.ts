/** One simulated disk and clock, on which versions of an app run one after another. `startTest` has only one app. */
import { type App, type AppDefinition, defineApp, type StartOptions } from 'keyloom';
import { onTestFinished } from 'vitest';
import { graphOf } from '../../dist/runtime/platform/app/app-graph.js';
import { SimulatedPlatform } from '../../dist/runtime/testing/simulated-platform.js';
import { SimulatedSystem } from '../../dist/runtime/testing/simulated-system.js';

export const BACKENDS = ['heap', 'lmdb'] as const;
/** Each backend with each way of running turns. */
export const SETUPS = BACKENDS.flatMap((backend) => [false, true].map((async) => ({ backend, async })));

export function deployment(defaults: StartOptions = {}, seed = 1) {
  let app: App;
  const build = () => graphOf(app, {}, undefined);
  const platform = new SimulatedPlatform(seed, 0, build);
  const warnings: string[] = [];
  platform.warn = (message: string) => void warnings.push(message);

  async function run(definition: AppDefinition, options: StartOptions = {}) {
    app = defineApp(import.meta.url, definition);
    const system = new SimulatedSystem(build(), platform, { dir: 'state', threads: 2, ...defaults, ...options });
    await system.start();
    onTestFinished(() => system.kill());
    return system;
  }

  /** All bytes of a simulated folder, a character for each. */
  function textOf(path: string): string {
    const folder = platform.folder(platform.resolve(path));
    return folder
      .list()
      .map((name: string) => folder.read(name, 0, folder.sizeOf(name)).toString('latin1'))
      .join('');
  }

  return { run, platform, warnings, textOf };
}

export async function all<T>(items: AsyncIterable<T>): Promise<T[]> {
  const found = [];
  for await (const item of items) found.push(item);
  return found;
}
