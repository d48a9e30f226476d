/** BANK_SEED picks other moments to kill at, and BANK_ROUNDS more of them. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import { transformSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { readCommits } from '../../runtime/checkpoint/log/commit-log.js';
import { DiskFolder } from '../../runtime/checkpoint/folder/disk-folder.js';
import { parseSegmentName } from '../../runtime/checkpoint/log/segment-log.js';
import { Random } from '../../runtime/testing/random.js';
import app, { account, FEE_DIVISOR, OPENING_CENTS, paymentOf } from '../../samples/bank.js';
import { filesIn, launch, newFolder, published, range } from '../checkpoint/drive.js';

const ROOT = join(import.meta.dirname, '../..');
const SEED = Number(process.env.BANK_SEED ?? 1);
const ROUNDS = Number(process.env.BANK_ROUNDS ?? 2);
/** Each run is given this many more, so that it has work to be killed in. */
const PAYMENTS_PER_RUN = 2000;

function plainLoop(count) {
  const accounts = {};
  const book = (key, cents) => {
    accounts[key] ??= { balance: OPENING_CENTS, transfers: 0 };
    accounts[key].balance += cents;
    accounts[key].transfers++;
  };
  const receipts = range(count).map((id) => {
    const { cents, route } = paymentOf(id);
    let received = cents;
    book(route[0], -cents);
    for (const key of route.slice(1, -1)) {
      const fee = Math.floor(received / FEE_DIVISOR);
      book(key, fee);
      received -= fee;
    }
    book(route.at(-1), received);
    return { id, payer: route[0], payee: route.at(-1), paid: cents, received };
  });
  return { accounts, receipts };
}

/** The sample as JavaScript, which starts several times faster than through tsx. */
function compileBank() {
  const folder = realpathSync(newFolder());
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/keyloom'), 'junction');
  const { code } = transformSync(readFileSync(join(ROOT, 'samples/bank.ts'), 'utf8'), { loader: 'ts' });
  writeFileSync(join(folder, 'bank.mjs'), code);
  return join(folder, 'bank.mjs');
}

/** When to kill, given what the run has printed and the files that it has made. */
const MOMENTS = {
  loading: ({ files }) => files.some((name) => name.startsWith('.lock-')) || process.platform === 'win32',
  claiming: ({ files, printed }) => files.includes('commits.next') || printed !== '',
  running: ({ printed }) => printed.split('checkpoint').length > 2,
  compacting: ({ files }) => files.some((name) => parseSegmentName(name)?.number > 1),
  stopping: ({ printed }) => printed.includes('Richest'),
};
const MAX_DELAY_MS = { loading: 150, claiming: 3, running: 40, compacting: 3, stopping: 10 };

/** Whether a thread has begun a new generation of its log, and the newest checkpoint still needs the one before. */
function isHalfCompacted(dir) {
  const segments = readdirSync(dir).flatMap((name) => parseSegmentName(name) ?? []);
  const { parts = [] } = readCommits(new DiskFolder(dir)).checkpoints.at(-1) ?? {};
  return parts
    .flatMap(({ state }) => state.map(({ file }) => parseSegmentName(file)))
    .some((old) =>
      segments.some((s) => s.run === old.run && s.participant === old.participant && s.number > old.number),
    );
}

test(
  `has every balance and every receipt exact after SIGKILL at any moment, seed ${SEED}`,
  { timeout: 60_000 + ROUNDS * 60_000 },
  async () => {
    const [bank, dir, random] = [compileBank(), newFolder(), new Random(SEED)];
    let [count, threads] = [0, 1];

    /** Resolves with whether it was killed. It may also finish before the moment comes. */
    async function run(moment) {
      count += PAYMENTS_PER_RUN;
      threads = 1 + ((threads + random.below(3)) % 4);
      const delayMs = random.below(MAX_DELAY_MS[moment] ?? 1);
      const before = readdirSync(dir);
      const options = ['--dir', dir, '--threads', threads, '--payments', count, '--interval', 5];
      const child = spawn(process.execPath, [bank, ...options.map(String)]);
      const closed = once(child, 'close');
      onTestFinished(() => void child.kill('SIGKILL'));
      let [printed, complaints] = ['', ''];
      child.stdout.on('data', (text) => (printed += text));
      child.stderr.on('data', (text) => (complaints += text));
      if (moment) {
        const newFiles = () => readdirSync(dir).filter((name) => !before.includes(name));
        while (child.exitCode === null && !MOMENTS[moment]({ printed, files: newFiles() })) await setTimeout(1);
        await setTimeout(delayMs);
        child.kill('SIGKILL');
      }
      const [code, signal] = await closed;
      expect([complaints, code ?? 0]).toEqual(['', 0]);
      return signal === 'SIGKILL';
    }

    for (const _ of range(ROUNDS)) for (const moment of Object.keys(MOMENTS)) await run(moment);
    // On a fast disk the kills above may all have come too late for that.
    for (let tries = 1; !((await run('compacting')) && isHalfCompacted(dir)); tries++) expect(tries).toBeLessThan(20);
    expect(published(join(dir, 'receipts')).length).toBeGreaterThan(0);
    await run(undefined);

    const expected = plainLoop(count);
    const receipts = published(join(dir, 'receipts')).sort((a, b) => a.id - b.id);
    expect(receipts.map((receipt) => JSON.stringify(receipt))).toEqual(
      expected.receipts.map((receipt) => JSON.stringify(receipt)),
    );
    expect(filesIn(dir).filter((name) => /(^|[\\/])\.(?!keyloom-folder-)/.test(name))).toEqual([]);
    const system = await launch({ dir, module: bank, args: { count: '0', receipts: join(dir, 'receipts') } }, app);
    const accounts = {};
    for await (const [key, state] of system.scan(account)) accounts[key] = state;
    expect(accounts).toEqual(expected.accounts);
  },
);

test('runs with one command, and finds no cent missing', async () => {
  const cwd = newFolder();
  const command = [join(ROOT, 'node_modules/tsx/dist/cli.mjs'), join(ROOT, 'samples/bank.ts'), '--payments', '1000'];
  const { stdout } = await promisify(execFile)(process.execPath, command, { cwd });
  expect(stdout).toContain('to the cent what they opened with');
  expect(existsSync(join(cwd, 'data/bank/commits.log'))).toBe(true);
  expect(published(join(cwd, 'data/bank/receipts'))).toHaveLength(1000);
});
