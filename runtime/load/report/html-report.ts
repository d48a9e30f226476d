/** A report as one HTML page, which has no script and loads nothing. */
import type { LoadReport, LoadRun, Moment } from '../results.js';
import { barChart, colourOf, lineChart, type Series } from './charts.js';
import { counted, percent, perSecond, size, time } from './figures.js';
import { type Markup, markup } from './markup.js';
import { linearScale, logScale, percentileScale, type Scale, tightScale } from './scale.js';
import { STYLE } from './style.js';
import { COLUMNS, describeBreach, describeLoad, latencyNote, LIMITS, warningsOf } from './wording.js';

/** The page that `keyloom load --html` writes: the table, the verdicts and charts. */
export function htmlReport(report: LoadReport): string {
  const { name, passed, runs, machine, startedAt, settings } = report;
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${name}: load test</title>
<style>${STYLE}</style>
<main>
<header>
  <div><h1>${name}</h1>${describeLoad(report).map((sentence) => markup`<p>${sentence}</p>`)}</div>
  <div class="outcome ${passed ? 'good' : 'bad'}">${passed ? 'Passed' : 'Failed'}</div>
</header>
<section class="table">${table(runs)}</section>
<div class="cards">${runs.map(verdict)}${charts(report)}</div>
<footer>Keyloom load test of ${startedAt.slice(0, 16).replace('T', ' ')} UTC · ${machine.cpu} · Node ${machine.node} · seed ${settings.seed}</footer>
</main>
</html>
`.source;
}

function table(runs: readonly LoadRun[]): Markup {
  const rows = runs.map((run, index) => {
    const cells = COLUMNS.map(({ of }, column) => markup`<td>${column === 0 ? swatch(index) : ''}${of(run)}</td>`);
    return markup`<tr>${cells}</tr>`;
  });
  return markup`<table><tr>${COLUMNS.map(({ title }) => markup`<th>${title}</th>`)}</tr>${rows}</table>`;
}

function verdict(run: LoadRun, series: number): Markup {
  const { busy, limit, breaches } = run;
  const bars = [busy.sender, ...busy.threads].map((share, index) => ({
    name: index === 0 ? 'Sender' : `Thread ${index - 1}`,
    series,
    length: share,
    label: percent(share),
  }));
  const finding = limit.kind === 'none' ? 'no limit reached' : `limited by ${LIMITS[limit.kind]}`;
  return markup`<section>
  <h2>${nameOf(run)}: ${finding}</h2>
  <p class="note">${limit.reason}</p>
  ${barChart('The share of the time that each part was busy', bars, false)}
  ${breaches.map((breach) => markup`<p class="bad"><b>Missed.</b> ${describeBreach(breach)}</p>`)}
  ${warningsOf(run).map((warning) => markup`<p class="warn">${warning}</p>`)}
</section>`;
}

function charts(report: LoadReport): Markup[] {
  const { runs } = report;
  const overTime = (figure: Exclude<keyof Moment, 'atMs'>): Series[] =>
    runs.map((run) => ({
      name: nameOf(run),
      points: run.timeline.flatMap(({ atMs, [figure]: y }) => (y === undefined ? [] : [{ x: atMs, y }])),
    }));
  const curves = runs.map((run) => ({
    name: nameOf(run),
    points: run.latency?.curve.map(({ share, ms }) => ({ x: share, y: ms })) ?? [],
  }));
  const clock = tightScale(
    runs.map(({ elapsedMs }) => elapsedMs),
    time,
  );
  const shares = percentileScale(curves.flatMap(({ points }) => points.map(({ x }) => x)));
  const latencies = (values: number[]): Scale => logScale(values, time);
  const rates = (values: number[]): Scale => linearScale(values, perSecond);
  const sizes = (values: number[]): Scale => linearScale(values, size, 2 ** 20);
  const times = (values: number[]): Scale => linearScale(values, time);
  return [
    ...(runs.length > 1 ? [sweep(runs)] : []),
    ...chart('Latency by percentile', latencyNote(report), curves, shares, latencies),
    ...chart('Throughput over time', 'Messages handled, less those that failed.', overTime('throughput'), clock, rates),
    ...chart('p99 latency over time', 'By when messages were due.', overTime('p99Ms'), clock, latencies),
    ...chart('Memory over time', 'Of the whole process, the sender included.', overTime('rssBytes'), clock, sizes),
    ...chart('Checkpoint times', 'Turns go on during a checkpoint.', overTime('checkpointMs'), clock, times, false),
  ];
}

function sweep(runs: readonly LoadRun[]): Markup {
  const title = 'Throughput by threads';
  const best = Math.max(...runs.map(({ throughput }) => throughput)) || 1;
  const bars = runs.map((run, series) => ({
    name: nameOf(run),
    series,
    length: run.throughput / best,
    label: perSecond(run.throughput),
  }));
  return markup`<section><h2>${title}</h2><p class="note">Each run starts afresh.</p>${barChart(title, bars, true)}</section>`;
}

/** None if there is nothing to draw. */
function chart(
  title: string,
  note: string,
  series: readonly Series[],
  x: Scale,
  scaleFor: (values: number[]) => Scale,
  isJoined = true,
): Markup[] {
  const values = series.flatMap(({ points }) => points.map(({ y }) => y));
  if (values.length === 0) return [];
  const legend = series.map(({ name }, index) => markup`<span>${swatch(index)}${name}</span>`);
  const picture = lineChart(title, series, x, scaleFor(values), isJoined);
  return [
    markup`<section><h2>${title}</h2><p class="note">${note}</p><div class="legend">${legend}</div>${picture}</section>`,
  ];
}

function swatch(series: number): Markup {
  return markup`<span class="swatch ${colourOf(series)}"></span>`;
}

function nameOf({ threads }: LoadRun): string {
  return counted(threads, 'thread');
}
