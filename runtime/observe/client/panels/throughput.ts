/** The headline figures: messages a second with their recent past, and the totals of the whole system. */
import { type Child, html } from '../dom.js';
import { bytes, count, duration, exact, rate } from '../format.js';
import type { Overview } from '../model.js';
import { areaChart, heading, roundUp, ruled } from '../widgets.js';

/** A young system's chart starts this wide, and widens as time passes. */
const MIN_SPAN_MS = 20_000;

export function throughputPanel({ throughput, actors }: Overview): Child {
  const { trend } = throughput;
  const end = trend.at(-1)?.[0] ?? 0;
  const spanMs = Math.min(throughput.spanMs, Math.max(MIN_SPAN_MS, end - (trend[0]?.[0] ?? 0)));
  const top = roundUp(1.05 * Math.max(...trend.map(([, value]) => value), 1));
  const points = trend
    .filter(([at]) => end - at <= spanMs)
    .map(([at, value]) => [1 - (end - at) / spanMs, value / top] as const);
  return [
    heading('Throughput', `${exact(sum(actors, ({ messages }) => messages))} since the start`),
    html('p.headline', {}, html('strong', {}, rate(throughput.rate)), ' messages a second'),
    ruled(top, rate, areaChart(points), [`${duration(1000 * Math.round(spanMs / 1000))} ago`, 'now']),
  ];
}

export function totalsPanel({ actors, threads, hostQueuedBytes, deadLetters, restarts }: Overview): Child {
  const late = sum(actors, (actor) => actor.late);
  return html(
    'dl',
    {},
    tile('Keys', count(sum(actors, ({ keys }) => keys))),
    tile('Timers', count(sum(actors, ({ timers }) => timers))),
    tile('Queued mail', bytes(hostQueuedBytes + sum(threads, ({ queuedBytes }) => queuedBytes))),
    tile('Late records', count(late), late > 0),
    tile('Dead letters', count(deadLetters.total), deadLetters.total > 0),
    tile('Restarts', count(restarts.total), restarts.total > 0),
  );
}

function tile(title: string, value: string, isNotable = false): HTMLElement {
  return html('div', {}, html('dt', {}, title), html('dd', { 'data-tone': isNotable && 'warn' }, value));
}

function sum<T>(items: readonly T[], valueOf: (item: T) => number): number {
  return items.reduce((total, item) => total + valueOf(item), 0);
}
