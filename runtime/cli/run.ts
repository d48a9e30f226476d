/** `keyloom run`: starts an app, and stops it once its sources have ended or a signal comes. */
import { isApp } from '../../actors/app.js';
import { KeyloomError } from '../../actors/errors.js';
import { graphOf } from '../host/app-graph.js';
import { start } from '../host/start.js';
import { defineCommand, Status } from './command.js';
import { countText } from './figures.js';
import { toggle } from './flags.js';
import { START_FLAGS, startOptionsOf } from './start-flags.js';
import { table } from './table.js';
import { importUserModule } from './user-module.js';

export const run = defineCommand({
  name: 'run',
  summary: 'Run an app',
  operand: ['APP', 'the module whose default export is the app'],
  description: [
    'Runs the app that is the default export of APP, a TypeScript or JavaScript module. An app that has sources and no input stops once they have ended. SIGINT and SIGTERM checkpoint and stop it.',
  ],
  flags: {
    ...START_FLAGS,
    keepRunning: toggle('Do not stop when the sources have ended'),
    json: toggle('Print the summary as one line of JSON'),
  },
  examples: ['keyloom run app.ts --dir data --threads 2 --arg file=orders.csv'],
  async run(path, flags, terminal) {
    const { url, exported: app } = await importUserModule(path);
    if (!isApp(app)) throw new KeyloomError('APP_NOT_EXPORTED', `The default export of ${path} is not an app.`);
    const options = startOptionsOf(flags, { module: url });
    const sources = graphOf(app, options.args!, undefined).sources.all;
    const ends = !flags.keepRunning && sources.length > 0 && sources.every(({ kind }) => kind !== 'input');
    const system = await start(app, options);
    system.on('error', () => {});
    const signal = new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));
    await Promise.race([signal, ends ? system.drained : system.done]);
    const { actors } = await system.metrics();
    await system.stop();
    const rows = Object.entries(actors).map(([name, { messages, late, deadLetters }]) => [
      name,
      ...[messages, late, deadLetters].map(countText),
    ]);
    if (flags.json) await terminal.printJson({ actors });
    else await terminal.print(table(['actor', '>messages', '>late', '>dead letters'], rows).join('\n'));
    return Status.ok;
  },
});
