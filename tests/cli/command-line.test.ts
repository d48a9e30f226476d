import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readArguments } from '../../dist/runtime/cli/command/arguments.js';
import { flagOf } from '../../dist/runtime/cli/command/flags.js';
import { inspect } from '../../dist/runtime/cli/inspect/inspect.js';
import { optionsOf, run } from '../../dist/runtime/cli/run/run.js';
import { settingsOf } from '../../dist/runtime/host/settings.js';
import { inProcess } from './in-process.js';
import { keyloom } from './keyloom.js';

const outcomeOf = (line: string) => inProcess(line.split(' ').filter(Boolean));

test('prints the version of the package', async () => {
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  expect(await keyloom(['--version'])).toEqual({ code: 0, stdout: `${version}\n`, stderr: '' });
});

test.each(['--help', 'run --help', 'inspect data --nonsense -h', 'help run'])('%s shows an example', async (line) => {
  const stdout = expect.stringMatching(/^Usage: keyloom .*\nExamples:\n {2}keyloom \w+ /s);
  expect(await outcomeOf(line)).toEqual({ code: 0, stdout, stderr: '' });
});

test.each([run, inspect])('the examples of $name are valid, and the manual has each of its flags', (command) => {
  for (const example of command.examples) readArguments(example.split(' > ')[0].split(' ').slice(2), command);
  const manual = readFileSync('docs/cli.md', 'utf8');
  const flags = Object.keys(command.flags).map(flagOf);
  expect(flags.filter((flag) => !new RegExp(`${flag}[ \`]`).test(manual))).toEqual([]);
});

test.each([
  ['', 'Usage: keyloom COMMAND'],
  ['rnu app.ts', 'There is no command "rnu". Did you mean run?'],
  ['app.ts', 'Did you mean keyloom run app.ts?'],
  ['constructor', 'It comes first, and is one of: run, inspect'],
  ['run', 'keyloom run needs APP'],
  ['run a.ts b.ts', 'takes one APP, but was given "a.ts" and "b.ts"'],
  ['run a.ts --thread 2', 'has no flag --thread. Did you mean --threads?'],
  ['run a.ts -threads 2', 'has no flag -threads. Did you mean --threads?'],
  ['run a.ts --cacheMb=2', 'Did you mean --cache-mb?'],
  ['run a.ts --retain 2', 'Did you mean --checkpoint-retain?'],
  ['run a.ts --__proto__', 'has no flag --__proto__.\nSee keyloom run --help.'],
  ['run a.ts --threads', '--threads needs a value: --threads N.'],
  ['run a.ts --dir --json', '--dir needs a value'],
  ['run a.ts --dir=', '--dir was given an empty value'],
  ['run a.ts --threads 0', '--threads takes a whole number of at least 1, but was given "0".'],
  ['run a.ts --threads 1.5', 'but was given "1.5"'],
  ['run a.ts --backend rocks', '--backend takes heap or lmdb'],
  ['run a.ts --checkpoint-interval 5sec', 'such as 250ms'],
  ['run a.ts --arg file', '--arg takes NAME=VALUE'],
  ['run a.ts --keep-running=no', '--keep-running takes no value'],
  ['run a.ts --dashboard-token secret', '--dashboard-token needs --dashboard PORT.'],
  ['run a.ts --dashboard-host localhost', '--dashboard-host needs --dashboard PORT.'],
  ['inspect data --verify --actor a', '--verify and --actor do not go together'],
])('"keyloom %s" is a wrong command line', async (line, message) => {
  expect(await outcomeOf(line)).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
});

test('--keep-dead-letters also takes false', () => {
  expect(optionsOf(readArguments(['a.ts', '--keep-dead-letters', 'false'], run).flags).keepDeadLetters).toBe(false);
});

test('every option of start has a flag', () => {
  const line = `app.ts --threads 2 --dir d --backend lmdb --cache-mb 0.5 --thread-heap-mb 99 --arg a=b=c --arg empty=
    --checkpoint-interval 2s --checkpoint-min-pause 7 --checkpoint-timeout 1m --checkpoint-retain 4 --key-groups 8
    --checkpoint-tolerable-failures 0 --restore-from 12 --allow-dropped-state --keep-dead-letters 2h --max-restarts 5 --module m.js
    --dashboard 8080 --dashboard-host localhost --dashboard-token secret --reset-watermarks`;
  const options = optionsOf(readArguments(line.split(/\s+/), run).flags);
  expect(options).toEqual({
    ...{ threads: 2, dir: 'd', backend: 'lmdb', cacheMb: 0.5, threadHeapMb: 99, keyGroups: 8, module: 'm.js' },
    ...{
      restoreFrom: 12,
      allowDroppedState: true,
      resetWatermarks: true,
      keepDeadLetters: 7_200_000,
      maxRestarts: 5,
      args: { a: 'b=c', empty: '' },
    },
    dashboard: { port: 8080, host: 'localhost', token: 'secret' },
    checkpoints: { interval: 2000, minPause: 7, timeout: 60_000, retain: 4, tolerableFailures: 0 },
  });
  expect(namesIn((unknown) => unknown)).toEqual(Object.keys(options).sort());
  expect(namesIn((unknown) => ({ checkpoints: unknown }))).toEqual(Object.keys(options.checkpoints!).sort());
});

test("takes the dashboard's token from the environment, unless the flag gives one", () => {
  const tokenOf = (...more: string[]) =>
    optionsOf(readArguments(['a.ts', '--dashboard', '0', ...more], run).flags).dashboard!.token;
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('KEYLOOM_DASHBOARD_TOKEN', 'hidden');
  expect([tokenOf(), tokenOf('--dashboard-token', 'shown')]).toEqual(['hidden', 'shown']);
  vi.stubEnv('KEYLOOM_DASHBOARD_TOKEN', '');
  expect(tokenOf).toThrow('KEYLOOM_DASHBOARD_TOKEN is empty');
});

/** The options that `start` says it takes, when it refuses another. */
function namesIn(place: (unknown: object) => object) {
  try {
    settingsOf(place({ unknown: true }));
  } catch (error) {
    return /It takes: (.*)\./.exec(error.message)![1].split(', ').sort();
  }
}
