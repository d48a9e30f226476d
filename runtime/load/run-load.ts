/** Runs a scenario once for each thread count, each time on a new system with no state of the last. */
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { KeyloomError, messageOf } from '../../actors/checks/errors.js';
import { badOption, checkFunction, checkOptions } from '../../actors/checks/options.js';
import type { RunningSystem } from '../host/running-system.js';
import { start } from '../host/start.js';
import { graphOf } from '../platform/app/app-graph.js';
import { thisMachine } from '../platform/node/thread-sizes.js';
import { OPTION_NAMES, type Plan, planOf } from './plan.js';
import type { LoadReport, LoadRun } from './results.js';
import type { LoadOptions, Scenario } from './scenario.js';
import { prepareTarget } from './traffic/target.js';
import { type Progress, Trial } from './trial.js';

interface Watching {
  /** Ends the test early: `runLoad` cleans up, and rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
  /** Called as each phase of each run begins. */
  onProgress?: ((progress: Progress) => void) | undefined;
}

/** A threshold that is missed does not make it reject: see `passed` in the report. */
export async function runLoad<M>(scenario: Scenario<M>, options: LoadOptions & Watching = {}): Promise<LoadReport> {
  checkOptions('runLoad', options, [...OPTION_NAMES, 'signal', 'onProgress']);
  const { signal = new AbortController().signal, onProgress = () => {}, ...overrides } = options;
  if (typeof signal?.throwIfAborted !== 'function') throw badOption('signal', 'an AbortSignal', signal);
  checkFunction('onProgress', onProgress);
  const plan = planOf(scenario as Scenario, overrides);
  // An ask that is refused would only count as failed.
  if (plan.to.kind === 'actor') graphOf(plan.app, plan.start.args!, undefined).addressOf('The scenario', plan.to);

  const startedAt = new Date().toISOString();
  const runs: LoadRun[] = [];
  for (const threads of plan.threads) {
    signal.throwIfAborted();
    const dir = plan.settings.durable ? newFolderIn(plan.tempDir) : undefined;
    try {
      runs.push(await runOnce(plan, threads, dir, { signal, onProgress }));
    } finally {
      if (dir) rmSync(dir, { recursive: true, force: true });
    }
  }
  return {
    name: plan.name,
    passed: runs.every(({ breaches }) => breaches.length === 0),
    startedAt,
    machine: { cores: thisMachine().cores, cpu: cpus()[0]?.model.trim() ?? 'unknown', node: process.version },
    settings: plan.settings,
    runs,
  };
}

async function runOnce(
  plan: Plan,
  threads: number,
  dir: string | undefined,
  { signal, onProgress }: Required<Watching>,
): Promise<LoadRun> {
  const target = prepareTarget(plan);
  const system = (await start(target.app, { ...plan.start, threads, dir })) as RunningSystem;
  let trial: Trial | undefined;
  const abort = (): void => trial?.abort(signal.reason);
  signal.addEventListener('abort', abort);
  try {
    signal.throwIfAborted();
    trial = new Trial(plan, threads, system, target.in(system));
    const run = await trial.run(onProgress);
    await system.stop({ timeout: plan.timeoutMs });
    return run;
  } catch (error) {
    // What is left of the mail is of no use to anyone.
    await system.stop({ timeout: 0 }).catch(() => {});
    throw error;
  } finally {
    signal.removeEventListener('abort', abort);
  }
}

function newFolderIn(parent: string): string {
  try {
    return mkdtempSync(join(parent, 'keyloom-load-'));
  } catch (cause) {
    throw new KeyloomError(
      'BAD_DIR',
      `No folder for checkpoints can be made in ${parent}: ${messageOf(cause)}. Set tempDir to a folder that exists and may be written to.`,
      { cause },
    );
  }
}
