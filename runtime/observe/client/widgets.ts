/** Small parts that several panels are made of. */
import { type Child, html, svg } from './dom.js';

export function heading(title: string, ...aside: Child[]): HTMLElement {
  return html('header', {}, html('h2', {}, title), html('div.aside', {}, aside));
}

export function note(text: string): HTMLElement {
  return html('p.note', {}, text);
}

export function meter(share: number, tone?: 'warn' | 'bad'): HTMLElement {
  const width = `${(100 * Math.min(1, share)).toFixed(1)}%`;
  return html('span.meter', { 'data-tone': tone }, html('span', { style: `width: ${width}` }));
}

/** A user's name or key. It is cut to fit, and its direction of writing cannot spill over into the text around it. */
export function name(text: string): HTMLElement {
  return html('bdi.name', { title: text }, text);
}

/** A title that starts with `#` heads a column of numbers. */
export function table(titles: readonly string[], rows: readonly (readonly Child[])[]): HTMLElement {
  const cell = (tag: string, column: number, content: Child): HTMLElement =>
    html(
      titles[column].startsWith('#') ? `${tag}.number` : tag,
      { 'data-title': titles[column].replace('#', '') },
      content,
    );
  const head = titles.map((title, column) => cell('th', column, title.replace('#', '')));
  const body = rows.map((row) =>
    html(
      'tr',
      {},
      row.map((content, column) => cell('td', column, content)),
    ),
  );
  return html(
    'div.scroll',
    { tabindex: 0 },
    html('table', {}, html('thead', {}, html('tr', {}, head)), html('tbody', {}, body)),
  );
}

/** A line with the area under it, stretched to its container. Both coordinates of a point go from 0 to 1. */
export function areaChart(points: readonly (readonly [x: number, y: number])[]): SVGElement {
  const places = points.map(([x, y]) => `${(100 * x).toFixed(2)},${(100 - 100 * y).toFixed(2)}`);
  const floor = [points.at(-1), points[0]].map((point) => `${(100 * (point?.[0] ?? 0)).toFixed(2)},100`);
  return svg(
    'svg.area',
    { viewBox: '0 0 100 100', preserveAspectRatio: 'none', 'aria-hidden': 'true' },
    svg('polygon', { points: [...places, ...floor].join(' ') }),
    svg('polyline', { points: places.join(' ') }),
  );
}

/** Rules at 0, half and all of `top`, behind a plot. */
export function ruled(
  top: number,
  format: (value: number) => string,
  plot: Child,
  axis: readonly string[],
): HTMLElement {
  return html(
    'div.chart',
    {},
    html(
      'div.scale',
      {},
      [top, top / 2, 0].map((value) => html('span', {}, value === 0 ? '0' : format(value))),
    ),
    html('div.plot', {}, plot),
    html(
      'div.axis',
      {},
      axis.map((label) => html('span', {}, label)),
    ),
  );
}

/** A round number that is at least `value`, and whose half is round too. */
export function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, value)));
  return power * [1, 2, 3, 4, 6, 8, 10].find((step) => step * power >= value)!;
}
