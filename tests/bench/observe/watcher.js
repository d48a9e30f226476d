// Scrapes a system each second, and polls or opens its dashboard. It tells its parent how many answers it has had.
import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';

const [watcher, url] = process.argv.slice(2);
const answers = { '/metrics': 0, '/api/overview': 0 };

async function get(path) {
  const response = await fetch(url + path);
  assert.ok(response.ok && (await response.text()).includes('tally'));
  answers[path]++;
}

async function openDashboard() {
  const browser = await (await import('../../browser/launch.js')).launchChromium();
  const page = await browser.newPage({ viewport: { width: 1440, height: 1200 } });
  page.on('response', (response) => response.url().endsWith('/api/overview') && answers['/api/overview']++);
  await page.goto(url);
  await page.waitForSelector('.box');
  // A browser that has just started is busy with itself for some seconds.
  await setTimeout(3000);
  return browser;
}

const browser = watcher === 'chromium' ? await openDashboard() : undefined;
const round = () => Promise.all((browser ? ['/metrics'] : Object.keys(answers)).map(get));
let rounds = await round();
const timer = setInterval(() => (rounds = Promise.all([rounds, round()])), 1000);
process.on('message', async () => {
  await rounds;
  process.send(answers);
});
process.on('disconnect', async () => {
  clearInterval(timer);
  await browser?.close();
  process.exit();
});
process.send('ready');
