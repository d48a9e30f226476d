/** The load of each thread. */
import { type Child, html } from '../dom.js';
import { bytes, percent, rate } from '../format.js';
import type { Overview, ThreadRow } from '../model.js';
import { heading, meter } from '../widgets.js';

/** From here on, a thread is what limits the system. */
const SATURATED = 0.9;

export function threadsPanel({ threads }: Overview): Child {
  return [heading('Threads', 'share of time at work'), html('ul.scroll', { tabindex: 0 }, threads.map(threadItem))];
}

function threadItem(row: ThreadRow, thread: number): HTMLElement {
  const { busy, isStuck } = row;
  const tone = isStuck ? 'bad' : busy >= SATURATED ? 'warn' : undefined;
  return html(
    'li',
    {},
    html('span', {}, `Thread ${thread}`),
    html('strong', { 'data-tone': tone }, isStuck ? 'stuck' : percent(busy)),
    meter(busy, tone),
    html('small', {}, `${rate(row.rate)}/s · ${bytes(row.queuedBytes)} queued · ${bytes(row.heapBytes)} heap`),
  );
}
