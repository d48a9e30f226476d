/** Asks by command, and what pending turns wait for. An app that has neither asks nor async actors shows neither. */
import { type Child, html } from '../dom.js';
import { count, duration, rate } from '../format.js';
import type { AskRow, Overview } from '../model.js';
import { heading, name, note, table } from '../widgets.js';

export function asksPanel(overview: Overview): Child {
  if (!isService(overview)) return undefined;
  const { asks, throughput } = overview;
  if (asks.length === 0) return [heading('Asks'), note('No ask has ended yet.')];
  const rows = asks.map((ask) => [
    [name(ask.actor), ask.command !== undefined && html('code', {}, name(ask.command))],
    html('span.muted', {}, ask.caller === 'host' ? 'the host' : 'turns'),
    rate(ask.rate),
    count(ask.count),
    html('span', { 'data-tone': ask.errors > 0 && 'bad' }, count(ask.errors)),
    latency(ask.median),
    latency(ask.p99),
  ]);
  return [
    heading('Asks', `latency over the last ${duration(throughput.spanMs)}`),
    table(['Actor and command', 'From', '#A second', '#In all', '#Errors', '#Median', '#p99'], rows),
  ];
}

export function waitsPanel(overview: Overview): Child {
  if (!isService(overview)) return undefined;
  const top = heading('Waiting turns');
  if (overview.waits.length === 0) return [top, note('This app has no async actors.')];
  const rows = overview.waits.map(({ actor, pending, inAsk, inStep, inRetry }) => [
    name(actor),
    count(pending),
    count(inAsk),
    count(inStep),
    html('span', { 'data-tone': inRetry > 0 && 'warn' }, count(inRetry)),
  ]);
  return [top, table(['Actor', '#Pending', '#In an ask', '#In a step', '#To retry'], rows)];
}

function isService({ asks, waits }: Overview): boolean {
  return asks.length > 0 || waits.length > 0;
}

function latency(estimate: AskRow['median']): Child {
  if (!estimate) return html('span.muted', {}, '–');
  if (estimate.ms < 0.1) return '< 0.1 ms';
  return `${estimate.isAbove ? '> ' : ''}${duration(estimate.ms)}`;
}
