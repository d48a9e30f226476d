/** Windows done the slow and obvious way, one event and one watermark at a time. */
import type { Event } from '../../routing/events.js';

export type Shape = { size: number; slide: number; offset: number } | { gap: number };

interface Window {
  key: string;
  start: number;
  end: number;
  values: number[];
  hasFired: boolean;
}

/** Each event has its own `watermark`, which decides whether it is late. With `firesAtEnd`, nothing fires before the end. */
export function modelWindows(
  events: readonly (Event & { watermark: number })[],
  shape: Shape,
  { allowedLateness = 0, firesAtEnd = false } = {},
) {
  let windows: Window[] = [];
  const results: { key: string; start: number; end: number; value: number[]; timestamp: number }[] = [];
  const late: Event[] = [];

  function fire(watermark: number) {
    for (const window of windows) {
      const { key, start, end, values } = window;
      const timestamp = 'gap' in shape ? end : end - 1;
      if (window.hasFired || timestamp > watermark) continue;
      window.hasFired = true;
      results.push({ key, start, end, value: values.toSorted((a, b) => a - b), timestamp });
    }
  }

  function addToSession({ key, at, value }: Event, gap: number) {
    const joined = windows.filter((window) => window.key === key && window.start <= at + gap && window.end >= at);
    windows = windows.filter((window) => !joined.includes(window));
    windows.push({
      key,
      start: Math.min(at, ...joined.map(({ start }) => start)),
      end: Math.max(at + gap, ...joined.map(({ end }) => end)),
      values: [value, ...joined.flatMap(({ values }) => values)],
      hasFired: false,
    });
  }

  function addToWindow({ key, value }: Event, start: number, end: number) {
    let window = windows.find((other) => other.key === key && other.start === start);
    if (!window) windows.push((window = { key, start, end, values: [], hasFired: false }));
    window.values.push(value);
    window.hasFired = false;
  }

  for (const { watermark, ...event } of events) {
    if (!firesAtEnd) fire(watermark);
    const isTooLate = event.at + allowedLateness <= watermark;
    if ('gap' in shape) {
      if (isTooLate) late.push(event);
      else addToSession(event, shape.gap);
      continue;
    }
    const starts = Array.from({ length: shape.size }, (_, back) => event.at - back)
      .filter((start) => (start - shape.offset) % shape.slide === 0)
      .filter((start) => start + shape.size - 1 + allowedLateness > watermark);
    for (const start of starts) addToWindow(event, start, start + shape.size);
    if (starts.length === 0 && isTooLate) late.push(event);
  }
  fire(Infinity);
  return { results, late };
}
