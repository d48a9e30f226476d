/** Each actor's state and watermark, and the user's own metrics. */
import { type Child, html } from '../dom.js';
import { count, dateTime, duration, exact } from '../format.js';
import type { ActorRow, Overview } from '../model.js';
import { heading, name, note, table } from '../widgets.js';

export function actorsPanel({ actors, at }: Overview): Child {
  const top = heading('Actors and watermarks');
  if (actors.length === 0) return [top, note('This app has no actors.')];
  const rows = actors.map((actor) => [
    [name(actor.name), actor.metrics.length > 0 && html('div.chips', {}, actor.metrics.map(chip))],
    count(actor.messages),
    count(actor.keys),
    count(actor.timers),
    html('span', { 'data-tone': actor.late > 0 && 'warn' }, count(actor.late)),
    ...timeCells(actor, at),
  ]);
  return [top, table(['Actor', '#Messages', '#Keys', '#Timers', '#Late', '#Watermark (UTC)', '#Lag'], rows)];
}

function chip([metric, value]: ActorRow['metrics'][number]): HTMLElement {
  return html('span.chip', { title: exact(value) }, name(metric), html('b', {}, count(value)));
}

function timeCells({ watermark }: ActorRow, now: number): Child[] {
  if (typeof watermark !== 'number') return [html('span.muted', {}, watermark), html('span.muted', {}, '–')];
  return [dateTime(watermark), watermark > now ? `${duration(watermark - now)} ahead` : duration(now - watermark)];
}
