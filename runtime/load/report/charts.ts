/** Line and bar charts as SVG. Their colours come from the page's style, by the number of the series. */
import { type Markup, markup } from './markup.js';
import type { Scale } from './scale.js';

export interface Series {
  readonly name: string;
  readonly points: readonly { readonly x: number; readonly y: number }[];
}

export interface Bar {
  readonly name: string;
  readonly series: number;
  /** From 0 to 1. */
  readonly length: number;
  readonly label: string;
}

/** How many the style has. Further series use them again. */
const COLOURS = 6;
const WIDTH = 520;
const HEIGHT = 240;
const PLOT = { left: 68, right: WIDTH - 22, top: 10, bottom: HEIGHT - 26 };
const BARS = { left: 84, right: WIDTH - 70, rowHeight: 28, maxThickness: 48 };

/** Each point tells its figures on hover. Without `isJoined`, the points are events, and stand alone. */
export function lineChart(title: string, series: readonly Series[], x: Scale, y: Scale, isJoined: boolean): Markup {
  const across = (value: number): number => round(PLOT.left + x.place(value) * (PLOT.right - PLOT.left));
  const down = (value: number): number => round(PLOT.bottom - y.place(value) * (PLOT.bottom - PLOT.top));
  const rows = y.ticks.map(
    (tick) => markup`<path class="grid" d="M${PLOT.left} ${down(tick)}H${PLOT.right}"/>
      <text x="${PLOT.left - 8}" y="${down(tick) + 4}" text-anchor="end">${y.label(tick)}</text>`,
  );
  const columns = x.ticks.map(
    (tick) => markup`<path class="grid" d="M${across(tick)} ${PLOT.bottom}v5"/>
      <text x="${across(tick)}" y="${HEIGHT - 6}" text-anchor="middle">${x.label(tick)}</text>`,
  );
  const lines = series.map(({ name, points }, index) => {
    const line = markup`<polyline points="${points.map((point) => `${across(point.x)},${down(point.y)} `)}"/>`;
    const dots = points.map(
      (point) =>
        markup`<circle cx="${across(point.x)}" cy="${down(point.y)}" r="3.5"><title>${name}, ${x.label(point.x)}: ${y.label(point.y)}</title></circle>`,
    );
    const isLine = isJoined && points.length > 1;
    return markup`<g class="${colourOf(index)} ${isLine ? 'line' : 'dots'}">${isLine ? line : ''}${dots}</g>`;
  });
  return picture(title, HEIGHT, [...rows, ...columns, ...lines]);
}

/** With `fills`, the bars grow to make it as high as a line chart. */
export function barChart(title: string, bars: readonly Bar[], fills: boolean): Markup {
  const { left, right } = BARS;
  const rowHeight = Math.max(BARS.rowHeight, fills ? Math.floor(HEIGHT / bars.length) : 0);
  const thickness = Math.min(BARS.maxThickness, Math.round(0.6 * rowHeight));
  const rows = bars.map(({ name, series, length, label }, row) => {
    const top = row * rowHeight + (rowHeight - thickness) / 2;
    const baseline = top + thickness / 2 + 4;
    const bar = (kind: string, share: number): Markup =>
      markup`<rect class="${kind}" x="${left}" y="${top}" width="${round(share * (right - left))}" height="${thickness}" rx="3"/>`;
    return markup`<text x="${left - 10}" y="${baseline}" text-anchor="end">${name}</text>
      ${bar('track', 1)}${bar(colourOf(series), length)}
      <text class="value" x="${right + 10}" y="${baseline}">${label}</text>`;
  });
  return picture(title, bars.length * rowHeight, rows);
}

export function colourOf(series: number): string {
  return `series-${series % COLOURS}`;
}

function picture(title: string, height: number, content: readonly Markup[]): Markup {
  return markup`<svg viewBox="0 0 ${WIDTH} ${height}" role="img" aria-label="${title}">${content}</svg>`;
}

function round(coordinate: number): number {
  return Math.round(coordinate * 10) / 10;
}
