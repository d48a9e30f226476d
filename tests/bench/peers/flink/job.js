// Runs the tally or the windows in Flink's mini cluster.
import { createReadStream, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { requireCheckpoints } from '../../checkpoints/periodic.js';
import { millionsPerSecond, temporaryFolder } from '../../harness/instruments.js';
import { FIRST_AT, numberOf } from '../../tally/workload.js';
import { runFlink } from '../java.js';

/**
 * Feeds `warmEvents` and then `timedEvents`, going through `events` as often as that takes. `job` has
 * the `kind` and its sizes, and `options` are Flink's own.
 */
export async function runJob({ events, warmEvents, timedEvents, job, parallelism, options }) {
  const folder = temporaryFolder();
  const files = { events: join(folder, 'events'), tallies: join(folder, 'tallies') };
  const numbers = new Int32Array(2 * events.length);
  events.forEach(({ user, amount }, index) => {
    numbers[2 * index] = numberOf(user);
    numbers[2 * index + 1] = amount;
  });
  writeFileSync(files.events, numbers);

  const bench = { ...job, ...files, firstAt: FIRST_AT, warmEvents, allEvents: warmEvents + timedEvents };
  const { ns, checkpoints, digest } = await runFlink('flink', 'keyloom.bench.Bench', {
    heapGb: 2,
    parallelism,
    bench,
    options,
  });
  const figures = {
    rate: millionsPerSecond(timedEvents, ns / 1e6),
    checkpoints: requireCheckpoints(checkpoints, ns / 1e9),
  };
  return { figures, digest, tallies: readTallies(files.tallies) };
}

async function* readTallies(file) {
  for await (const line of createInterface(createReadStream(file))) {
    const [key, count, sum] = line.split(' ');
    yield [key, { count: Number(count), sum: Number(sum) }];
  }
}
