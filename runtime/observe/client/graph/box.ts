/** One box of the graph: a stage with its rate, or an end that is outside the threads. */
import { type Child, html } from '../dom.js';
import { count, counted, percent, rate } from '../format.js';
import type { Box } from '../model.js';
import { areaChart, meter, name } from '../widgets.js';

const OUTSIDE: Partial<Record<Box['kind'], string>> = {
  host: 'sends and asks',
  subscribers: 'on the host',
  deadLetters: 'from every stage',
};

export function boxContent(box: Box, sendsToItself: boolean): Child {
  const { kind, trend = [], progress, deadLetters = 0 } = box;
  if (box.rate === undefined) return [html('b', {}, box.name), html('small', {}, OUTSIDE[kind])];
  const top = 1.1 * Math.max(1, ...trend);
  return [
    html('div.title', {}, name(box.name), html('span.kind', {}, box.isStuck ? 'stuck' : kind)),
    html(
      'div.rate',
      {},
      html('span', {}, html('strong', {}, rate(box.rate)), '/s'),
      trend.length > 1 && areaChart(trend.map((value, index) => [index / (trend.length - 1), value / top])),
    ),
    html(
      'small',
      {},
      html('span', {}, extentOf(box), sendsToItself && html('span', { title: 'Sends to itself' }, ' ↻')),
      deadLetters > 0 && html('span', { 'data-tone': 'warn', title: 'Dead letters' }, `${count(deadLetters)} dead`),
    ),
    progress !== undefined && meter(progress),
  ];
}

function extentOf({ keys, progress, total = 0 }: Box): string {
  if (keys !== undefined) return counted(keys, 'key');
  return progress === undefined ? counted(total, 'record') : `${percent(progress)} read`;
}
