// Runs a measure's contestants in interleaved rounds, each run in a process of its own.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cacheFolder } from './instruments.js';
import { watchStolenTime } from './machine.js';

const ROOT = fileURLToPath(new URL('../../../', import.meta.url));

/** `overrides` are `argument=value` for every contestant. `values` holds each round's, by contestant and figure. */
export async function runMeasure(measure, overrides = []) {
  const { rounds } = measure;
  const names = Object.keys(measure.contestants);
  const values = Object.fromEntries(names.map((name) => [name, {}]));
  const failures = [];
  const agree = agreement();
  const stolenShare = watchStolenTime();

  async function runOnce(name, round) {
    if (!(name in values)) return;
    showProgress(`${measure.name}: ${name}, round ${round + 1} of ${rounds}`);
    try {
      const { figures, digest } = await runContestant(measure, name, overrides);
      agree(name, digest);
      for (const [figure, value] of Object.entries(figures)) (values[name][figure] ??= []).push(value);
    } catch (error) {
      // Once wrong, none of its figures count.
      delete values[name];
      failures.push({ contestant: name, reason: error.message });
    }
  }

  for (let round = 0; round < rounds; round++) {
    // The order rotates, so that no contestant always runs in the wake of the same one.
    const order = names.map((_, place) => names[(place + round) % names.length]);
    if (measure.isPaced) await Promise.all(order.map((name) => runOnce(name, round)));
    else for (const name of order) await runOnce(name, round);
  }
  showProgress('');
  return { rounds, values, failures, stolen: stolenShare() };
}

/** Returns a check that throws unless each run of a measure gives the same digest as the first, or none does. */
export function agreement() {
  let first;
  return (name, digest) => {
    first ??= { name, digest };
    if (digest !== first.digest)
      throw new Error(`its results are ${digest}, but those of ${first.name} were ${first.digest}`);
  };
}

async function runContestant({ name, contestants, units, timeoutMs = 300_000 }, contestant, overrides) {
  const { nodeFlags = [], root = ROOT, twinOf = contestant } = contestants[contestant];
  // A temporary folder of its own, so that one that crashes leaves no files behind.
  const scratch = mkdtempSync(join(tmpdir(), 'keyloom-bench-'));
  try {
    const child = fork(join(root, 'tests/bench/alone.js'), [name, twinOf, ...overrides], {
      execArgv: nodeFlags,
      env: { ...process.env, TMPDIR: scratch, KEYLOOM_BENCH_CACHE: cacheFolder() },
      stdio: ['ignore', 2, 2, 'ipc'],
      timeout: timeoutMs,
    });
    let returned;
    child.on('message', (message) => (returned = message));
    const [code, signal] = await once(child, 'close');
    if (child.killed) throw new Error(`it did not end within ${timeoutMs} ms`);
    if (code !== 0) throw new Error(`it ended with ${signal ?? `exit code ${code}`}`);
    if (!returned) throw new Error('it returned no figures');
    const { digest, ...figures } = returned;
    for (const [figure, value] of Object.entries(figures)) {
      if (!(figure in units)) throw new Error(`the measure gives no unit for "${figure}"`);
      if (!Number.isFinite(value)) throw new Error(`"${figure}" is not a finite number`);
    }
    return { figures, digest };
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

function showProgress(text) {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
}
