/** Starts an app on real threads. */
import { unescape } from 'node:querystring';
import { pathToFileURL } from 'node:url';
import type { App } from '../../actors/app.js';
import { KeyloomError } from '../../actors/checks/errors.js';
import { graphOf } from '../platform/app/app-graph.js';
import { isThread } from '../platform/node/is-host.js';
import { nodePlatform } from '../platform/node/node-platform.js';
import { RunningSystem } from './running-system.js';
import { settingsOf, type StartOptions } from './settings.js';
import type { System } from './system.js';

/** Resolves once every thread has imported the app, restored its state and run the `open` hooks. */
export async function start(app: App, options: StartOptions = {}): Promise<System> {
  if (isThread) {
    throw new KeyloomError(
      'START_ON_THREAD',
      "start() was called on one of Keyloom's threads, each of which imports the app's module. Put the call under if (isHost) { ... }.",
    );
  }
  const settings = settingsOf(options);
  const platform = nodePlatform(urlOf(options.module ?? app?.url ?? ''), settings.threadHeapMb);
  const deadLetterSink =
    settings.dir === undefined ? undefined : platform.deadLetterSink(platform.resolve(settings.dir));
  const system = new RunningSystem(graphOf(app, settings.args, deadLetterSink), platform);
  await system.launch(settings, fileNameOf(app.url));
  return system;
}

function urlOf(module: string | URL): string {
  return module instanceof URL || module.startsWith('file:') ? String(module) : pathToFileURL(module).href;
}

function fileNameOf(url: string): string {
  return unescape(/([^/?#]*)(?:[?#]|$)/.exec(url)![1]);
}
