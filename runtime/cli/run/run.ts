/** `keyloom run`: starts an app, and stops it once its sources have ended or a signal comes. */
import type { KeyloomError } from '../../../actors/checks/errors.js';
import type { Graph } from '../../../actors/graph.js';
import { deadLetters, type OutputSpec } from '../../../actors/output.js';
import { isPrintSink } from '../../connectors/print-sink.js';
import type { StartOptions } from '../../host/settings.js';
import { start } from '../../host/start.js';
import type { System } from '../../host/system.js';
import { statusOf } from '../../observe/status.js';
import { graphOf } from '../../platform/app/app-graph.js';
import { defineCommand } from '../command/command.js';
import { Status, usageError } from '../command/exit-status.js';
import { duration, type FlagValues, integer, text, toggle } from '../command/flags.js';
import { START_FLAGS, startOptionsOf } from '../command/start-flags.js';
import { StopSignals } from '../command/stop-signals.js';
import type { Terminal } from '../command/terminal.js';
import { appIn, importUserModule } from '../command/user-module.js';
import { counted } from '../text/figures.js';
import { RunProgress } from './run-progress.js';
import { type Summary, summaryOf, summaryText } from './run-summary.js';

const TOKEN_VARIABLE = 'KEYLOOM_DASHBOARD_TOKEN';
const FLAGS = {
  ...START_FLAGS,
  dashboard: integer('PORT', 'Serve the dashboard, /metrics and /healthz. 0 picks a free port', 0, 65_535),
  dashboardHost: text('HOST', 'The address that it listens on. Default: 127.0.0.1'),
  dashboardToken: text('TOKEN', `What its page asks for. ${TOKEN_VARIABLE} keeps it out of the process list`),
  keepRunning: toggle('Do not stop when the sources have ended'),
  drain: toggle('On a signal, first fire all event-time timers, and so close every window'),
  stopTimeout: duration('How long a stop waits for mail to be handled. Default: 30s'),
  json: toggle('Print the summary as one line of JSON'),
};
type Given = FlagValues<typeof FLAGS>;

export const run = defineCommand({
  name: 'run',
  summary: 'Run an app, and show its progress',
  operand: ['APP', 'the module whose default export is the app'],
  description: [
    'Runs the app that is the default export of APP, a TypeScript or JavaScript module, and ends with a summary. Code under if (isHost) does not run.',
    'An app that has sources and no input stops once they have ended. SIGINT and SIGTERM checkpoint and exit with 0, and a second signal exits at once.',
  ],
  flags: FLAGS,
  examples: [
    'keyloom run app.ts --dir data --threads 2 --arg file=orders.csv',
    'keyloom run app.ts --dashboard 8080 --keep-running',
    'keyloom run app.ts --dir new-data --restore-from backups/monday --backend lmdb',
  ],
  async run(path, flags, terminal) {
    const options = optionsOf(flags);
    const signals = new StopSignals(terminal);
    const started = await launch(path, options, signals);
    if (!started) {
      terminal.note('keyloom: The app had not started yet.');
      return Status.ok;
    }
    const { system, graph } = started;
    const ends = !flags.keepRunning && endsByItself(graph);
    const { threads } = await statusOf(system);
    const until = ends ? 'its sources end' : 'Ctrl-C or SIGTERM';
    if (!signals.received)
      terminal.note(`keyloom: Running ${path} on ${counted(threads.length, 'thread')}, until ${until}.`);
    if (system.dashboardUrl) terminal.note(`keyloom: The dashboard is at ${system.dashboardUrl}`);

    const progress = new RunProgress(system, terminal);
    let endedBy: Summary['endedBy'];
    try {
      endedBy = await Promise.race([
        signals.first,
        (ends ? system.drained : system.done).then(() => 'drained' as const),
      ]);
      await system.stop({ drain: flags.drain, timeout: flags.stopTimeout });
    } finally {
      progress.end();
      // After a failure the threads are still being ended, and the folder is still locked.
      await system.done.catch(() => {});
    }
    // `stop` resolves on a system that has failed.
    await system.done;
    await printSummary(summaryOf(await statusOf(system), endedBy), graph, flags, terminal);
    return Status.ok;
  },
});

export function optionsOf(flags: Given): StartOptions {
  const { dashboard: port, dashboardHost: host } = flags;
  if (port === undefined && host !== undefined) throw usageError('--dashboard-host needs --dashboard PORT.');
  if (port === undefined && flags.dashboardToken !== undefined)
    throw usageError('--dashboard-token needs --dashboard PORT.');
  const token = flags.dashboardToken ?? process.env[TOKEN_VARIABLE];
  if (port !== undefined && token === '') throw usageError(`${TOKEN_VARIABLE} is empty. Give it a token, or unset it.`);
  return startOptionsOf(flags, port === undefined ? {} : { dashboard: { port, host, token } });
}

/** Undefined if a signal came before there was anything to stop. */
async function launch(
  path: string,
  options: StartOptions,
  signals: StopSignals,
): Promise<{ system: System; graph: Graph } | undefined> {
  try {
    const imported = await Promise.race([importUserModule(path), signals.first]);
    if (typeof imported === 'string') return undefined;
    const app = appIn(path, imported.exported);
    const graph = graphOf(app, options.args!, undefined);
    const system = await start(app, { module: imported.url, ...options });
    // `done` rejects with the same error, which is printed then.
    system.on('error', () => {});
    return { system, graph };
  } catch (error) {
    // A Ctrl-C also reaches the process that compiles TypeScript.
    if (signals.received && (error as KeyloomError)?.code === 'APP_LOAD_FAILED') return undefined;
    throw error;
  }
}

function endsByItself({ sources }: Graph): boolean {
  return sources.all.length > 0 && sources.all.every(({ kind }) => kind === 'source');
}

async function printSummary(summary: Summary, graph: Graph, { json, dir }: Given, terminal: Terminal): Promise<void> {
  if (json) return terminal.printJson(summary);
  const lines = summaryText(summary, dir, graph.routesFrom(deadLetters as OutputSpec).length > 0);
  // What such an app prints is its result, and stays fit for a pipe.
  if (graph.sinks.all.some(isPrintSink)) terminal.note(lines);
  else await terminal.print(lines);
}
