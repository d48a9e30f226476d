// Builds the Java job when it is stale, and runs it in Flink's mini cluster.
import { execFile } from 'node:child_process';
import { createReadStream, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { requireCheckpoints } from '../../checkpoints/periodic.js';
import { millionsPerSecond, temporaryFolder } from '../../harness/instruments.js';
import { FIRST_AT, numberOf } from '../../tally/workload.js';
import { killAtExit } from '../child.js';
import { changedAt } from '../install.js';

const HERE = fileURLToPath(new URL('.', import.meta.url));

/** A heap that never grows, and the collector that gives the highest throughput. */
const JVM_FLAGS = ['-Xms2g', '-Xmx2g', '-XX:+UseParallelGC', '-XX:+AlwaysPreTouch'];

const OPTIONS = {
  'execution.checkpointing.interval': '1s',
  'pipeline.object-reuse': true,
  // Fails the job if any type would fall back to Kryo.
  'pipeline.generic-types': false,
  'restart-strategy.type': 'none',
  'rest.bind-address': '127.0.0.1',
  'jobmanager.bind-host': '127.0.0.1',
  'taskmanager.bind-host': '127.0.0.1',
};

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
  const settings = {
    ...OPTIONS,
    'parallelism.default': parallelism,
    'execution.checkpointing.dir': pathToFileURL(join(folder, 'checkpoints')),
    ...options,
  };
  const output = await execute('java', [
    ...JVM_FLAGS,
    `-Djava.io.tmpdir=${folder}`,
    ...['-cp', await build(), 'keyloom.bench.Bench'],
    ...Object.entries(bench).map(([name, value]) => `bench.${name}=${value}`),
    ...Object.entries(settings).map(([name, value]) => `${name}=${value}`),
  ]);
  const { ns, checkpoints, digest } = JSON.parse(output);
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

/** Returns the class path. */
async function build() {
  const sources = ['pom.xml', ...readdirSync(join(HERE, 'job'), { recursive: true }).map((name) => `job/${name}`)];
  if (sources.some((path) => changedAt(`flink/${path}`) > changedAt('flink/target/built'))) {
    await execute('mvn', ['--batch-mode', '--quiet', 'compile']);
    writeFileSync(join(HERE, 'target/built'), '');
  }
  return [join(HERE, 'target/classes'), readFileSync(join(HERE, 'target/classpath.txt'), 'utf8').trim()].join(
    delimiter,
  );
}

async function execute(command, args) {
  const running = promisify(execFile)(command, args, { cwd: HERE, maxBuffer: 2 ** 26 });
  killAtExit(running.child);
  try {
    return (await running).stdout;
  } catch (error) {
    const isMissing = error.code === 'ENOENT';
    const reason = isMissing ? 'Install Maven and a JDK of version 17 or later.' : error.stdout + error.stderr;
    // eslint-disable-next-line preserve-caught-error -- Its message is the whole class path.
    throw new Error(`${command} failed. ${reason}`);
  }
}
