// What a scenario must end in, worked out with plain loops. It shares no code with the engine.
import { expectedLines } from '../../actors/joins/join-model.js';

export const LATENESS_MS = 30;
export const CHAINED_MS = 150;
const QUARTER_MS = 900_000;
/** For calendar windows, a step of time is a quarter of an hour. Berlin's clocks go forward soon after the first. */
export const onCalendar = (at) => Date.UTC(2025, 2, 29, 12) + at * QUARTER_MS;

const sum = (records) => records.reduce((total, { amount }) => total + amount, 0);
const highestFirst = (records) => records.toSorted((a, b) => b.amount - a.amount).map(({ value }) => value);
const RESULTS = {
  count: (records) => records.length,
  sum,
  mean: (records) => sum(records) / records.length,
  maxBy: (records) => highestFirst(records)[0],
  top: (records) => highestFirst(records).slice(0, 3),
  distinct: (records) => new Set(records.map(({ amount }) => amount % 7)).size,
  all: (records) => [records.length, Math.min(...records.map(({ amount }) => amount)), RESULTS.maxBy(records)],
  ids: (records) => records.map(({ value }) => value).sort((a, b) => a - b),
};

/** `lines` must come exactly. `windows` has the records of each window that also gives results before its last. */
export function expectedOutcome({ lefts, rights, pushed, windows, countSize, join, outOfOrder }) {
  const seen = (splits) => splits.flatMap((split) => withWatermarks(split, outOfOrder));
  const records = seen([...lefts, pushed]);
  const outcome = { lines: [], windows: new Map() };
  for (const window of windows) addWindows(outcome, window, records);
  for (const [key, own] of countSize ? groups(records, ({ split, key }) => `${split} ${key}`) : []) {
    for (let end = countSize; end <= own.length; end += countSize)
      outcome.lines.push(`counted ${key} ${own.slice(end - countSize, end).map(({ value }) => value)}`);
  }
  if (join) {
    const lines = expectedLines(join, records, seen(rights));
    const times = lines.flatMap((line) => / at (-?\d+)$/.exec(line)?.[1] ?? []).map(Number);
    outcome.lines.push(...lines, ...(isTimed(join) ? chainedLines('joined', times) : []));
  }
  return outcome;
}

export function isTimed({ kind, within, window }) {
  return kind === 'asOf' || within !== undefined || window !== undefined;
}

function withWatermarks(split, outOfOrder) {
  let highest = -Infinity;
  return split.map((record) => {
    const watermark = highest - outOfOrder - 1;
    highest = Math.max(highest, record.at);
    return { ...record, watermark };
  });
}

function addWindows(outcome, window, records) {
  const { name, variant, aggregate } = window;
  const taken = [];
  for (const record of records) {
    const { key, value, amount } = record;
    const all = boundsAround(window, record.at);
    // A send holds no watermark, so a window that gets nothing else has none.
    const watermark = variant === 'sent' ? -Infinity : record.watermark - (variant === 'lenient' ? LATENESS_MS : 0);
    const passed = window.kind === 'calendar' ? onCalendar(watermark + 1) - 1 : watermark;
    const open = all.filter(({ end }) => end - 1 > passed);
    const isLate = open.length === 0 && (all.length > 0 || record.at <= watermark);
    if (isLate) outcome.lines.push(`${value} was late for ${name}`);
    else if (open.length > 0 && Number.isNaN(amount) && aggregate !== 'count' && aggregate !== 'ids')
      outcome.lines.push(`${value} failed in ${name}/${key}: message BAD_VALUE`);
    else for (const { start, end } of open) taken.push({ ...record, end, window: `${name} ${key} ${start} ${end}` });
  }
  const byWindow = groups(taken, (record) => record.window);
  for (const [id, own] of byWindow) {
    if (variant !== 'lenient') outcome.lines.push(`${id} ${RESULTS[aggregate](own)}`);
    if (variant === 'lenient' || variant === 'early')
      outcome.windows.set(id, { name, variant, end: own[0].end, ids: RESULTS.ids(own) });
  }
  const times = [...byWindow.values()].map(([{ end }]) => end - 1);
  if (variant === 'chained') outcome.lines.push(...chainedLines(name, times));
}

function boundsAround({ kind, size, slide = size, offset = 0, unit, timeZone }, at) {
  if (kind === 'calendar') {
    const period = (step) => periodOf(onCalendar(step), unit, timeZone);
    let [start, end] = [at, at + 1];
    while (period(start - 1) === period(at)) start--;
    while (period(end) === period(at)) end++;
    return [{ start: onCalendar(start), end: onCalendar(end) }];
  }
  const bounds = [];
  for (let start = at - size + 1; start <= at; start++) {
    if ((start - offset) % slide === 0) bounds.push({ start, end: start + size });
  }
  return bounds;
}

/** Counts local days, or weeks from Monday. It knows the two zones for the spring and summer of 2025. */
function periodOf(time, unit, timeZone) {
  const aheadHours = timeZone === 'Asia/Kolkata' ? 5.5 : time < Date.UTC(2025, 2, 30, 1) ? 1 : 2;
  const day = Math.floor((time + aheadHours * 3_600_000) / 86_400_000);
  return unit === 'day' ? day : Math.floor((day + 3) / 7);
}

/** Those of the window that counts another actor's results. None of them is late for it. */
function chainedLines(name, times) {
  const byStart = groups(times, (at) => Math.floor(at / CHAINED_MS) * CHAINED_MS);
  return [...byStart].map(([start, own]) => `after-${name} all ${start} ${start + CHAINED_MS} ${own.length}`);
}

function groups(items, nameOf) {
  const byName = new Map();
  for (const item of items) byName.set(nameOf(item), [...(byName.get(nameOf(item)) ?? []), item]);
  return byName;
}
