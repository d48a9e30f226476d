import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { onThreads } from '../host/systems.js';
import desk, { clerk, vault } from '../observe/apps/desk.js';
import { ODD, odd, worker } from '../observe/apps/trouble.js';
import { served } from '../observe/served.js';
import large, { events } from './apps/large.js';
import shop from './apps/shop.js';
import { open, screenshot } from './chromium.js';

const PHONE = { width: 390, height: 800 };

test('every panel shows a live app, in light and dark, wide and narrow', async () => {
  const dir = mkdtempSync(join(tmpdir(), 'keyloom-browser-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  // Its dead letters would be reported there.
  vi.spyOn(console, 'error').mockImplementation(() => {});
  const system = await onThreads(shop, { threads: 3, dir, dashboard: { port: 0 } });
  const page = await open(system.dashboardUrl!);
  const textOf = (selector: string) => page.locator(selector).first().innerText();

  expect(await page.title()).toBe('shop.js · Keyloom');
  await expect.poll(() => textOf('#verdict')).toBe('Healthy');
  const names = ['cart', 'clicks', 'fraud-check', 'payments', 'review-queue', 'sales-per-second', 'stock', 'warehouse'];
  expect((await page.locator('.box .name').allInnerTexts()).sort()).toEqual(names);
  await expect.poll(() => textOf('[data-id="actor:cart"] .rate strong')).toMatch(/^[1-9][\d.,]+K?$/);
  await expect.poll(() => page.locator('.lines [data-kind=send]').count()).toBe(1);
  expect(await page.locator('#threads li').count()).toBe(3);
  expect(await page.locator(':is(#asks, #waits):visible').count()).toBe(0);
  await expect.poll(() => textOf('#hot-keys code')).toBe('user-1');
  await expect.poll(() => textOf('#actors')).toMatch(/cart.*orders.*\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\s+[\d.]+ s/s);
  await expect.poll(() => textOf('#dead-letters')).toContain('RangeError: A payment cannot be negative');
  await expect.poll(() => page.locator('#checkpoints .bars > span').count()).toBeGreaterThan(20);
  await page.click('#hot-keys button');
  await expect.poll(() => textOf('#lookup dl')).toMatch(/clicks\s+\d+.*items\s+Map\(\d\) \{.*'\w+' => \d+/s);
  await page.mouse.move(0, 0);
  await page.evaluate('document.activeElement.blur(), scrollTo(0, 0)');

  const backgrounds = new Set();
  for (const colorScheme of ['light', 'dark'] as const) {
    await page.emulateMedia({ colorScheme });
    backgrounds.add(await page.evaluate('getComputedStyle(document.body).backgroundColor'));
    for (const viewport of [{ width: 1440, height: 900 }, { width: 820, height: 900 }, PHONE]) {
      await page.setViewportSize(viewport);
      await expect.poll(() => page.$eval('.room', (room) => room.scrollWidth <= room.clientWidth)).toBe(true);
      await screenshot(page, `shop-${colorScheme}-${viewport.width}`);
    }
  }
  expect(backgrounds.size).toBe(2);
});

test('names, keys, values and errors that look like markup stay text', async () => {
  const { system } = await served();
  const page = await open(system.dashboardUrl!);
  system.send(odd, ODD, '<script>document.title = "run"</script>');
  system.send(odd, ODD, 'throw');
  const sending = setInterval(() => system.send(odd, ODD, '<script>document.title = "run"</script>'), 100);
  onTestFinished(() => clearInterval(sending));
  await page.click('#hot-keys button');
  await expect.poll(() => page.textContent('#lookup dl')).toContain('<script>document.title = "run"</script>');
  for (const panel of ['graph', 'hot-keys', 'lookup', 'actors', 'dead-letters'])
    await expect.poll(() => page.textContent(`#${panel}`)).toContain(ODD);
  expect(await page.locator('main :is(img, script)').count()).toBe(0);
  expect(await page.title()).toBe('trouble.js · Keyloom');
  await screenshot(page, 'odd-names');
  await page.setViewportSize(PHONE);
  await screenshot(page, 'odd-names-narrow');
});

test("a service shows its asks, its waiting turns and a key's timers, and their names stay text", async () => {
  const system = await onThreads(desk, { threads: 2, dashboard: { port: 0 } });
  // Its turns wait for longer than a stop would.
  onTestFinished(() => system.stop({ timeout: 1 }).catch(() => {}));
  await system.ask(vault.commands.setTagged, 'ada', undefined);
  await Promise.allSettled([...'abcde'].map((key) => system.ask(clerk.commands.relay, key, key < 'c')));
  system.send(clerk.commands.askToRetry, 'a', ['1h', '1h']);
  for (const key of 'bc') system.send(clerk.commands.hang, key, '1h');
  for (const key of 'de') system.send(clerk.commands.retry, key, '1h');

  const page = await open(system.dashboardUrl!);
  const cellsOf = (panel: string, text: string) =>
    page.locator(`${panel} tr`, { hasText: text }).locator('td').allInnerTexts();
  const [anyRate, latency] = [expect.any(String), expect.stringMatching(/[\d.]+ m?s$/)];
  await expect
    .poll(async () => (await cellsOf('#asks', 'turns')).slice(1))
    .toEqual(['turns', anyRate, '5', '2', latency, latency]);
  await expect.poll(() => cellsOf('#waits', 'clerk')).toEqual(['clerk', '6', '1', '2', '3']);
  await page.getByLabel('Actor').selectOption('vault');
  await page.getByLabel('Key').fill('ada');
  await page.keyboard.press('Enter');
  await expect
    .poll(() => page.innerText('#lookup .timers'))
    .toMatch(/2 timers.*1970-01-01 00:00:05\s+event time\s+soon.*every 2 h/s);
  for (const panel of ['asks', 'lookup']) expect(await page.textContent(`#${panel}`)).toContain(ODD);
  expect(await page.locator('main :is(img, script)').count()).toBe(0);
  await screenshot(page, 'service');
  await page.setViewportSize(PHONE);
  await screenshot(page, 'service-narrow');
});

test('the page keeps what is being typed, shows a stuck actor, and says when the system has gone', async () => {
  const { system, release } = await served({ threads: 2 });
  await system.ask(worker, 'ada', 'count');
  const page = await open(system.dashboardUrl!, { colorScheme: 'dark' });
  await page.getByLabel('Key').fill('ada');
  system.send(worker, 'ada', 'hold');
  await expect
    .poll(() => page.innerText('.alerts'))
    .toMatch(/Thread \d has been stuck for \d+ s in a turn of actor "worker"/);
  expect(await page.locator('.box[data-stuck] .name').allInnerTexts()).toEqual(['worker']);
  await screenshot(page, 'stuck');
  release();
  await expect.poll(() => page.innerText('#verdict')).toBe('Healthy');
  await page.keyboard.press('Enter');
  await expect.poll(() => page.innerText('#lookup dl')).toMatch(/^count\s+2$/);
  await system.stop();
  await expect.poll(() => page.innerText('#verdict')).toBe('No connection');
});

test('an app of 30 actors, with cycles of sends, fits the page', async () => {
  const system = await onThreads(large, { threads: 1, dashboard: { port: 0 } });
  system.push(events, true);
  await system.settle();
  const page = await open(system.dashboardUrl!);
  expect(await page.locator('.box').count()).toBe(32);
  expect(await page.$eval('.room', (room) => room.scrollWidth <= room.clientWidth)).toBe(true);
  await screenshot(page, 'large');
  await page.hover('[data-id="actor:stage-2"]');
  await expect.poll(() => page.locator('.lines g:not([data-faded])').count()).toBe(4);
});

test('the page works once the browser has the token', async () => {
  const { system } = await served({ dashboard: { port: 0, token: 'open sesame' } });
  await system.ask(worker, 'ada', {});
  const page = await open(system.dashboardUrl!, { httpCredentials: { username: 'any', password: 'open sesame' } });
  await expect.poll(() => page.locator('#verdict').innerText()).toBe('Healthy');
  expect(await page.evaluate("fetch('api/state?actor=worker&key=ada').then(({ status }) => status)")).toBe(200);

  const other = await page.context().browser()!.newPage();
  onTestFinished(() => other.close());
  await other.goto(system.dashboardUrl!.replace('//', '//any:open%20sesame@'));
  await expect.poll(() => other.locator('#verdict').innerText()).toBe('Healthy');
});
