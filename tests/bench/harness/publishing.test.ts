import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { pairWith, resolveCommit } from './against.js';
import { drawChart } from './chart.js';
import { fillPage } from './page.js';
import { formatMarkdown, formatTargets } from './report.js';
import { readRecords, resultOf, saveRecord } from './results.js';
import { agreement } from './rounds.js';
import { selectMeasures } from './suites.js';

const measureOf = (name, atLeast) => ({
  suite: 'races',
  name,
  units: { rate: 'laps/s' },
  targets: [{ of: 'ours.rate', over: 'peer.rate', atLeast, chart: ['A <peer>', name] }],
});
const runOf = (ours, peer) => ({ rounds: 1, values: { ours: { rate: [ours] }, peer: { rate: [peer] } } });
const measures = [measureOf('won', 2), measureOf('lost', 2), measureOf('not-run', 2)];
const results = [runOf(8, 2), runOf(2, 8), { rounds: 1, values: {} }].map((run, place) =>
  resultOf(measures[place], run),
);

/** The ratios 8 and 2, of a mean that has `count`. */
function partsOfMean(count) {
  return [runOf(8, 1), runOf(2, 1)].map((run, place) => {
    const targets = [{ ...measures[place].targets[0], mean: { name: 'races', count, atLeast: 5 } }];
    return resultOf({ ...measures[place], targets }, run);
  });
}

describe('a geometric mean', () => {
  it('is judged as a target of its own', () => {
    expect(formatTargets(partsOfMean(2))).toMatch(
      /^races: Geometric mean of 2 +4× +at least 5: MISSED\n\n2 of 3 targets/,
    );
  });

  it.for([formatTargets, formatMarkdown, drawChart])('is given only if all of its ratios are', (format) => {
    expect(format(partsOfMean(2))).toContain('Geometric mean');
    expect(format(partsOfMean(3))).not.toContain('Geometric mean');
  });
});

describe('the digests of a measure', () => {
  it('must all be that of its first run', () => {
    const agree = agreement();
    agree('ours', '7 rows');
    agree('peer', '7 rows');
    expect(() => agree('peer', '6 rows')).toThrow('its results are 6 rows, but those of ours were 7 rows');
    expect(() => agree('peer', undefined)).toThrow('those of ours were 7 rows');
  });
});

describe('the choice of measures', () => {
  const all = [
    { name: 'headline', headline: true },
    { name: 'peer', headline: true, hasHeavyPeer: true },
    { name: 'other' },
    { name: 'long', long: true, rounds: 1 },
  ];
  const roundsFor = (options) => Object.fromEntries(selectMeasures(all, options).map((m) => [m.name, m.rounds]));

  it('is one round of the headlines that need only Node, unless more is asked for', () => {
    expect(roundsFor({})).toEqual({ headline: 1 });
    expect(roundsFor({ peers: true })).toEqual({ headline: 3, peer: 3 });
    expect(roundsFor({ all: true })).toEqual({ headline: 3, peer: 3, other: 1 });
    expect(roundsFor({ all: true, long: true, rounds: 2 })).toEqual({ headline: 2, peer: 2, other: 2, long: 2 });
    expect(roundsFor({ names: ['other', 'long'] })).toEqual({ other: 3, long: 1 });
  });
});

describe('the results file', () => {
  it('has one record replaced by a run, and keeps the others', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'keyloom-results-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const file = join(folder, 'results.json');
    await saveRecord(measures[0], runOf(1, 1), 'old machine', file);
    await saveRecord(measures[1], runOf(2, 8), 'old machine', file);
    await saveRecord(measures[0], runOf(8, 2), 'new machine', file);
    expect(readRecords(file)).toMatchObject({
      won: { machine: 'new machine', ...runOf(8, 2) },
      lost: { machine: 'old machine', ...runOf(2, 8) },
    });
  });
});

describe('the page', () => {
  const placeFor = (format) => `Before.\n<!-- figures: ${format} -->\nstale\n<!-- end -->\nAfter.`;
  const rowsOf = (page) =>
    [...page.matchAll(/^\| (.*) \|$/gm)].slice(2).map(([, row]) => row.split('|').map((cell) => cell.trim()));

  it('gets new figures between its marks, and keeps its prose', () => {
    const page = fillPage(placeFor('peers'), results);
    expect(page).toMatch(/^Before\.\n[^]*\nAfter\.$/);
    expect(page).not.toContain('stale');
    expect(fillPage(page, results)).toBe(page);
  });

  it('shows each recorded loss and win, and no target', () => {
    expect(rowsOf(fillPage(placeFor('peers'), results))).toEqual([
      ['A <peer>', 'won', '8 laps/s', '2 laps/s', '**4.0×**', '`won`'],
      ['', 'lost', '2 laps/s', '8 laps/s', '**0.25×, slower**', '`lost`'],
    ]);
  });

  it('sums a peer up by the worst ratio and the best', () => {
    expect(rowsOf(fillPage(placeFor('ranges'), results))).toEqual([
      ['A <peer>', '**0.25×, slower** (lost) to **4.0×** (won)'],
    ]);
  });

  it('gives each of the ordinary jobs in that summary', () => {
    const jobs = results.map((result) => ({ ...result, suite: 'jobs' }));
    expect(rowsOf(fillPage(placeFor('ranges'), jobs))).toEqual([
      ['A <peer>', '**4.0×** (won), **0.25×, slower** (lost)'],
    ]);
  });

  it('puts a geometric mean before its parts', () => {
    expect(rowsOf(fillPage(placeFor('peers'), partsOfMean(2)))[0]).toEqual([
      'A <peer>',
      'Geometric mean of 2',
      '',
      '',
      '**4.0×**',
      '`races`',
    ]);
    expect(rowsOf(fillPage(placeFor('ranges'), partsOfMean(2)))).toEqual([
      ['A <peer>', '**4.0×** (Geometric mean of 2), from **2.0×** (lost) to **8.0×** (won)'],
    ]);
  });

  it('is refused if a mark is left open or names nothing', () => {
    const open = '<!-- figures: peers -->\nProse.\n<!-- figures: ranges -->\n<!-- end -->';
    expect(() => fillPage(open, results)).toThrow('has no <!-- end -->');
    expect(() => fillPage(placeFor('typo'), results)).toThrow('"typo"');
  });
});

describe('a run against a commit', () => {
  it("divides today's rate by that of a twin in the commit's folder, and leaves the peers out", () => {
    const paired = pairWith('abc1234', { ...measures[0], contestants: { ours: {}, peer: { isPeer: true } } });
    expect(paired.contestants).toEqual({
      ours: {},
      'ours@abc1234': { twinOf: 'ours', root: expect.stringMatching(/target.abc1234$/) },
    });
    const { targets } = resultOf(paired, { rounds: 1, values: { ours: { rate: [6] }, 'ours@abc1234': { rate: [4] } } });
    expect(targets).toMatchObject([{ value: 1.5, verdict: 'shown' }]);
  });

  it('is refused if the name is no commit', () => {
    expect(() => resolveCommit('no-such-commit')).toThrow('"no-such-commit" is none');
  });
});

describe('the chart', () => {
  it('draws a loss as long as the win of the same factor, on the other side', () => {
    const chart = drawChart(results);
    const [won, lost] = ['faster', 'slower'].map((colour) => {
      const bars = [...chart.matchAll(new RegExp(`<rect x="(\\S+)" \\S+ width="(\\S+)" \\S+ class="${colour}"`, 'g'))];
      return { x: Number(bars.at(-1)[1]), width: Number(bars.at(-1)[2]) };
    });
    expect(lost.width).toBe(won.width);
    expect(lost.x + lost.width).toBeCloseTo(won.x, 0);
    expect(chart).toContain('>0.25×<');
    expect(chart).not.toMatch(/target|missed/i);
    expect(chart).not.toContain('<peer>');
  });
});
