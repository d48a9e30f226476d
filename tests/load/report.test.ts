import { htmlReport, textReport } from 'keyloom/load';
import { expect, test } from 'vitest';

const RUN = {
  threads: 1,
  sent: 5000,
  unsent: 0,
  failed: 0,
  late: 0,
  restarts: 0,
  elapsedMs: 2000,
  throughput: 1_234_567,
  latency: {
    samples: 100,
    p50Ms: 0.2504,
    p99Ms: 12.34,
    p999Ms: 999.9,
    maxMs: 2500,
    curve: [
      { share: 0.5, ms: 0.25 },
      { share: 0.99, ms: 12.34 },
    ],
  },
  memory: { rssBytes: 150 * 2 ** 20, heapBytes: 0 },
  checkpoints: { count: 2, p50Ms: 20, maxMs: 31, maxBytes: 100 },
  busy: { sender: 0.99, threads: [0.5], cores: 1.5 },
  limit: { kind: 'sender', reason: 'Because.' },
  breaches: [],
  timeline: [
    { atMs: 1000, throughput: 500, p99Ms: 1, rssBytes: 2 ** 27, checkpointMs: 20 },
    { atMs: 2000, throughput: 1000, p99Ms: 10, rssBytes: 2 ** 27 },
  ],
};
const EMPTY_RUN = {
  ...RUN,
  throughput: 0,
  latency: undefined,
  checkpoints: undefined,
  timeline: [{ atMs: 1, throughput: 0 }],
};
const REPORT = {
  name: 'Orders',
  passed: true,
  startedAt: '2026-01-02T03:04:05.000Z',
  machine: { cores: 2, cpu: 'A CPU', node: 'v20.19.0' },
  settings: {
    to: 'order',
    call: 'send',
    rate: 2500,
    traffic: 'zipf',
    skew: 1,
    keys: 10_000,
    seed: 1,
    durationMs: 2000,
    warmupMs: 0,
    durable: true,
  },
  runs: [RUN],
};

test('the text has a row for each run, then its limit, warnings and breaches', () => {
  const breaches = [{ threshold: 'maxP99Ms', allowed: 10 }];
  const failed = { ...EMPTY_RUN, threads: 2, failed: 1, firstError: 'No.', unsent: 15_000, breaches };
  expect(textReport({ ...REPORT, passed: false, runs: [RUN, failed] }).split('\n')).toEqual([
    'Orders',
    `Sends to "order", 2,500 a second, over 10,000 keys by Zipf's law with exponent 1.`,
    'Measured for 2 s after no warm-up, with checkpoints, on 2 cores.',
    '',
    'Threads  Throughput      p50      p99  p99.9    Max   Memory  Checkpoint p50, max  Limit',
    '      1     1.23M/s  0.25 ms  12.3 ms    1 s  2.5 s  150 MiB         20 ms, 31 ms  the sender',
    '      2         0/s        -        -      -      -  150 MiB                    -  the sender',
    '',
    '1 thread: Because.',
    '2 threads: Because.',
    '  1 turn failed, which the throughput leaves out. The first error: No.',
    expect.stringContaining('75% of the messages that came due were never sent (15,000).'),
    '  MISSED p99 latency in ms: not measured, but must be at most 10.',
    'Latency counts from when a message was due until its turn has run.',
    '',
    'Failed.',
  ]);
});

test("users' text stays text", () => {
  const withText = (text) => ({
    ...REPORT,
    name: text,
    settings: { ...REPORT.settings, to: text },
    runs: [{ ...RUN, failed: 1, firstError: text }],
  });
  const tagsOf = (page) => page.match(/<[^>]*>/g);
  const page = htmlReport(withText(`</title><b class="x">'&amp;`));
  expect(tagsOf(page)).toEqual(tagsOf(htmlReport(withText('plain'))));
  expect(page).toContain('<h1>&#60;/title&#62;&#60;b class=&#34;x&#34;&#62;&#39;&#38;amp;</h1>');
  expect(textReport(withText('a\x1b[2J\nPassed.'))).toContain('The first error: a [2J Passed.');
});

test('the page has no script, and refers to nothing outside itself', () => {
  expect(htmlReport(REPORT)).not.toMatch(/<script|<link|src=|href=|url\(|@import|https?:/);
});

test('a point lies on the grid line of its value', () => {
  const page = htmlReport(REPORT);
  for (const label of ['1k/s', '10 ms']) {
    const [, gridY] = page
      .match(new RegExp(`d="M\\d+ ([\\d.]+)H\\d+"/>\\s*<text[^>]*>${label}<`, 'g'))
      .at(label === '1k/s' ? 0 : 1)
      .match(/ ([\d.]+)H/);
    expect(page).toContain(`cy="${gridY}" r="3.5"><title>1 thread, 2 s: ${label}</title>`);
  }
});

test('draws each chart that has something to show, and no others', () => {
  const titles = (runs) =>
    [...htmlReport({ ...REPORT, runs }).matchAll(/aria-label="(.*?)"/g)].map(([, title]) => title);
  expect(titles([RUN, EMPTY_RUN]).slice(2)).toEqual([
    'Throughput by threads',
    'Latency by percentile',
    'Throughput over time',
    'p99 latency over time',
    'Memory over time',
    'Checkpoint times',
  ]);
  expect(titles([EMPTY_RUN]).slice(1)).toEqual(['Throughput over time']);
  expect(htmlReport({ ...REPORT, runs: [EMPTY_RUN, EMPTY_RUN] })).not.toMatch(/NaN|undefined|Infinity/);
});
