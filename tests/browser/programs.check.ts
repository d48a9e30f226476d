import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { build } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { runNode } from '../host/run-node.js';
import { events, ODD, odd, worker } from '../observe/apps/trouble.js';
import { PATIENTLY, served } from '../observe/served.js';
import { examplesIn } from '../package/examples.js';
import { open, screenshot } from './chromium.js';

/** Starts a program, and waits for it to print the dashboard's URL. */
async function launched(...args: string[]) {
  const child = spawn(process.execPath, args);
  const printed = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const) child[stream].on('data', (text) => (printed[stream] += text));
  onTestFinished(() => void child.kill('SIGKILL'));
  await expect.poll(() => printed.stdout + printed.stderr).toMatch(/http:\S+\s/);
  return { child, printed, url: /http:\S+/.exec(printed.stdout)![0] };
}

test('promtool finds no fault in /metrics, even with odd names and a stuck thread', async () => {
  const { system, get } = await served({ isDurable: true });
  const check = (input: string) => spawnSync('promtool', ['check', 'metrics'], { input, encoding: 'utf8' });
  const metrics = async () => (await get('/metrics')).text();
  expect(check(await metrics())).toMatchObject({ status: 0, stdout: '', stderr: '' });
  system.push(events, Date.now());
  await system.ask(odd, ODD, 1);
  system.send(worker, 'k', 'hold');
  await expect.poll(metrics, PATIENTLY).toContain('keyloom_stage_stuck_seconds{');
  const text = await metrics();
  expect(check(text)).toMatchObject({ status: 0, stdout: '', stderr: '' });
  expect(check(text.replaceAll('keyloom_messages_total', 'keyloom_messages')).status).toBeGreaterThan(0);
});

test('the flights are replayed with --dashboard to the same result, and Ctrl-C ends it', async () => {
  const sample = ['--import', 'tsx', 'samples/flights.ts'];
  const { child, printed, url } = await launched(...sample, '--dashboard', '--speed', '8');
  const page = await open(url);
  await expect.poll(() => page.innerText('#actors')).toMatch(/2001-0[1-3]-\d\d/);
  await expect.poll(() => page.locator('#hot-keys code').allInnerTexts()).toContain('DFW');
  await screenshot(page, 'flights');
  await expect.poll(() => printed.stdout).toContain('20,000 flights on');
  await page.getByLabel('Key').fill('DFW');
  await page.keyboard.press('Enter');
  await expect.poll(() => page.innerText('#lookup dl')).toMatch(/^flights\s+1103\s/);
  child.kill('SIGINT');
  expect(await once(child, 'close')).toEqual([0, null]);
  const results = (text: string) =>
    text
      .split('\n')
      .filter((line) => line.startsWith('  '))
      .sort();
  expect(results(printed.stdout)).toEqual(results((await runNode(sample)).stdout));
  expect(printed.stderr).toBe('');
});

test("the manual's example serves its dashboard from a minified bundle", async () => {
  // Inside the package, so that the bundle finds 'keyloom'.
  const outfile = 'out/bundle/main.js';
  onTestFinished(() => rmSync('out/bundle', { recursive: true }));
  const contents = examplesIn('docs/observability.md')[0]
    .code.replace('port: 0 }', 'port: 0 }, module: import.meta.url')
    .replace('await system.stop()', 'console.log(system.dashboardUrl)');
  await build({
    stdin: { contents, loader: 'ts' },
    outfile,
    bundle: true,
    minify: true,
    platform: 'node',
    format: 'esm',
    external: ['keyloom'],
  });
  const { url } = await launched(outfile);
  const page = await open(url);
  await expect.poll(() => page.innerText('#actors')).toMatch(/page\s+errors\s+\d+/);
  expect(await page.$eval('.card', (card) => getComputedStyle(card).borderRadius)).toBe('12px');
});
