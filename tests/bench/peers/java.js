// Builds a Java project when it is stale, and runs it. A project is a folder here, with a pom.xml and its sources in job/.
import { execFile, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { temporaryFolder } from '../harness/instruments.js';
import { killAtExit } from './child.js';
import { changedAt } from './install.js';

const HERE = fileURLToPath(new URL('.', import.meta.url));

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

/** Runs a job in the mini cluster, and returns the JSON that it prints. `bench` describes it, and `options` are Flink's. */
export async function runFlink(project, mainClass, { heapGb, parallelism, bench, options }) {
  const folder = temporaryFolder();
  const settings = {
    ...OPTIONS,
    'parallelism.default': parallelism,
    'execution.checkpointing.dir': pathToFileURL(join(folder, 'checkpoints')),
    ...options,
  };
  const output = await runJava(project, [
    // A heap that never grows, and the collector that gives the highest throughput.
    ...[`-Xms${heapGb}g`, `-Xmx${heapGb}g`, '-XX:+UseParallelGC', '-XX:+AlwaysPreTouch'],
    `-Djava.io.tmpdir=${folder}`,
    mainClass,
    ...Object.entries(bench).map(([name, value]) => `bench.${name}=${value}`),
    ...Object.entries(settings).map(([name, value]) => `${name}=${value}`),
  ]);
  return JSON.parse(output);
}

/** Returns what it prints. */
export async function runJava(project, args) {
  return execute(project, 'java', ['-cp', await build(project), ...args]);
}

export function flinkVersions(project) {
  const java = spawnSync('java', ['--version'], { encoding: 'utf8' }).stdout?.split(' ', 2).join(' ');
  return [`Flink ${/<flink.version>(.*)</.exec(readFileSync(join(HERE, project, 'pom.xml'), 'utf8'))[1]} on ${java}`];
}

/** Returns the class path. */
async function build(project) {
  const pathOf = (name) => join(HERE, project, name);
  const sources = ['pom.xml', ...readdirSync(pathOf('job'), { recursive: true }).map((name) => `job/${name}`)];
  if (sources.some((path) => changedAt(`${project}/${path}`) > changedAt(`${project}/target/built`))) {
    await execute(project, 'mvn', ['--batch-mode', '--quiet', 'compile']);
    writeFileSync(pathOf('target/built'), '');
  }
  return [pathOf('target/classes'), readFileSync(pathOf('target/classpath.txt'), 'utf8').trim()].join(delimiter);
}

async function execute(project, command, args) {
  const running = promisify(execFile)(command, args, { cwd: join(HERE, project), maxBuffer: 2 ** 26 });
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
