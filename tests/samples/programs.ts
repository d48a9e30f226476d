/** Runs each sample as a program, on real threads. It must end by itself, warn of nothing, and print a telling line. */
import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { keyloom } from '../cli/keyloom.js';

const TESTED_ELSEWHERE = [
  'flights.ts',
  'bank.ts',
  'kafka-fraud-alerts.ts',
  'services/wallet.ts',
  'services/orders/server.ts',
];
/** Parts of another sample, and no programs. */
const IMPORTED = /^nexmark\/(?!run\.ts)|^services\/orders\/(?!server\.ts)/;
const LINES = {
  'basics/count-and-emit.ts': '/home reached 300 views',
  'basics/count-window-average.ts': 'Out:  (1,4) (1,5)',
  'basics/deduplication.ts': 'Shipped to user-1: order-1, order-3',
  'basics/event-buffer.ts': 'to 250, after waiting 500 ms',
  'basics/running-average.ts': '/search took 250 ms, mean 150.0 ms',
  'basics/running-maximum.ts': 'player-1 scores 15, best so far 25',
  'basics/state-size-metrics.ts': '20 keys hold 4000 bytes, of 70000 written',
  'basics/word-count.ts': '4  actor',
  'commerce/inventory-changes.ts': 'kettle: restock of 21 within 45 minutes, 30 in stock',
  'commerce/price-trend.ts': 'falling  45 45 47 52 55 54 56 53 49 44',
  'commerce/sales-by-category.ts': 'All products: electric 8, gifts 12, kitchen 15',
  'commerce/shopping-cart.ts': '15:00  carts left: user-1',
  'commerce/total-sales.ts': 'kettle: 22 sold for $987.80, $1,137.50 in all',
  'devices-and-users/anomaly-detector.ts': '2 anomalies in 3000 readings',
  'devices-and-users/feature-vector.ts': 'user-1: [17, 54.2, 0]',
  'devices-and-users/inactivity-alert.ts': '11:45  user-2 is inactive after 60 minutes of silence',
  'devices-and-users/profile-with-ttl.ts': 'user-2: visit 1 since 2025-03-01, mostly chess',
  'devices-and-users/session-aggregator.ts': 'user-1  08:00 to 08:50  buy 1, search 1, view 2',
  'devices-and-users/session-summary.ts': '08:00 to 08:30  user-1  clicks: 4  /home → /checkout',
  'earthquakes.ts': 'Taiwan             02-06 15:50  02-06 23:43       9        6.4',
  'money/account-balance.ts': 'Alert: account-1 fell to -$1,270.50',
  'money/fraud-detector.ts': '11:00  card-1 pays $900.00: its average is $15.00',
  'money/market-confidence.ts': 'moves  0.06  confidence 0.75',
  'nexmark/run.ts': '{"auction":1106,"num":13}',
  'operator-state/broadcast-rules.ts': 'device-2 breaks too-hot with 70 celsius (breach 2)',
  'operator-state/buffering-sink.ts': '"j"]}',
  'operator-state/counter-source.ts': 'reads 500 numbers to count to 1249',
};
const SCENARIOS = ['load/messaging.ts', 'load/cpu.ts'];

test('every sample is run', () => {
  const files = readdirSync('samples', { recursive: true }).map((name) => name.replaceAll('\\', '/'));
  const samples = files.filter(
    (name) => name.endsWith('.ts') && !TESTED_ELSEWHERE.includes(name) && !IMPORTED.test(name),
  );
  expect([...Object.keys(LINES), ...SCENARIOS].sort()).toEqual(samples.sort());
});

test.concurrent.for(Object.entries(LINES))('%s runs as a program', async ([file, line], { expect, signal }) => {
  const command = ['--import', 'tsx', `samples/${file}`];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, command, { signal });
  expect(stderr).toBe('');
  expect(stdout).toContain(`${line}\n`);
});

test.concurrent.for(SCENARIOS)('%s runs as a load test', async (file, { expect }) => {
  const { code, stdout } = await keyloom(['load', `samples/${file}`, '--duration=200ms', '--warmup=0', '--json']);
  expect(code).toBe(0);
  const { runs } = JSON.parse(stdout);
  expect(runs.length).toBeGreaterThan(1);
  for (const run of runs) expect(run.throughput).toBeGreaterThan(0);
});
