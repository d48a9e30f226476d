/** `keyloom load`: runs a scenario, prints what it found, and fails if a threshold was missed. */
import { accessSync, constants, statSync, writeFileSync } from 'node:fs';
import { constants as osConstants } from 'node:os';
import { dirname } from 'node:path';
import { isApp } from '../../../actors/app.js';
import { KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import { htmlReport, type LoadOptions, type LoadReport, runLoad, type Scenario, textReport } from '../../load/index.js';
import { describeBreach } from '../../load/report/wording.js';
import { defineCommand } from '../command/command.js';
import { Status, usageError } from '../command/exit-status.js';
import { type StopSignal, StopSignals } from '../command/stop-signals.js';
import type { Terminal } from '../command/terminal.js';
import { importUserModule } from '../command/user-module.js';
import { counted } from '../text/figures.js';
import { LOAD_FLAGS, loadOptionsOf } from './load-flags.js';

export const load = defineCommand({
  name: 'load',
  summary: 'Find how much load an app takes, and what limits it',
  operand: ['SCENARIO', 'the module that exports a scenario, as its default or as scenario'],
  description: [
    'Starts the app of SCENARIO once for each thread count, sends it messages, and reports throughput, latency, memory, checkpoint times and what the limit was. Flags override the scenario.',
    "Checkpoints go to a new temporary folder. The app's sources and sinks run as they always do.",
    'The exit status is 1 if any run misses a threshold. A failed turn misses one, unless --max-failed allows it.',
  ],
  flags: LOAD_FLAGS,
  examples: [
    'keyloom load scenario.ts --threads 1,2,4 --html report.html',
    'keyloom load scenario.ts --rate 100000 --traffic zipf --max-p99-ms 10',
  ],
  async run(path, flags, terminal) {
    if (flags.html) checkReportPath(flags.html);
    const outcome = await untilSignal(await importScenario(path), loadOptionsOf(flags), terminal);
    if (typeof outcome === 'string') return 128 + osConstants.signals[outcome];

    if (flags.html) writeFileSync(flags.html, htmlReport(outcome));
    await (flags.json ? terminal.printJson(outcome) : terminal.print(textReport(outcome)));
    if (flags.html) terminal.note(`Wrote ${flags.html}.`);
    for (const { threads, breaches } of outcome.runs) {
      for (const breach of breaches)
        terminal.note(`keyloom: A threshold was missed on ${counted(threads, 'thread')}. ${describeBreach(breach)}`);
    }
    return outcome.passed ? Status.ok : Status.failed;
  },
});

async function importScenario(path: string): Promise<Scenario> {
  const { exported, named } = await importUserModule(path);
  const scenario = named.scenario ?? exported;
  if (typeof scenario === 'object' && scenario !== null && !isApp(scenario)) return scenario as Scenario;
  throw new KeyloomError(
    'SCENARIO_NOT_EXPORTED',
    `${path} exports no scenario. Write: export const scenario = defineScenario({ app, to, message }), ` +
      "with defineScenario from 'keyloom/load'.",
  );
}

/** A signal ends the test, which removes its checkpoints. */
async function untilSignal(
  scenario: Scenario,
  options: LoadOptions,
  terminal: Terminal,
): Promise<LoadReport | StopSignal> {
  const interruption = new AbortController();
  void new StopSignals(terminal).first.then((signal) => interruption.abort(signal));
  try {
    return await runLoad(scenario, {
      ...options,
      signal: interruption.signal,
      onProgress: ({ threads, phase }) => terminal.note(`${counted(threads, 'thread')}: ${phase}`),
    });
  } catch (error) {
    if (interruption.signal.aborted) return interruption.signal.reason as StopSignal;
    throw error;
  }
}

/** Before the test, which may be long. The ending keeps a slip such as `--html app.ts` from overwriting a source. */
function checkReportPath(path: string): void {
  if (!/\.html?$/i.test(path)) throw usageError(`--html takes a file that ends in .html, but was given ${path}.`);
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isDirectory()) throw new Error('It is a folder');
    accessSync(stats ? path : dirname(path), constants.W_OK);
  } catch (cause) {
    throw usageError(`The report cannot be written to ${path}: ${messageOf(cause)}. Give --html another path.`);
  }
}
