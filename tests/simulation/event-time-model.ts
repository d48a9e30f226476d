// What the windows, the sessions and the ordered actors must make of a scenario's records, worked out with plain loops.
import { keptRecords } from './handlers.js';
import { WILD_TIME } from './scenario.js';

export const WINDOW_MS = 100;
export const GAP_MS = 25;

/** `watermark` is the highest that any split reaches, and `farAhead` counts the records that call for a warning. */
export function eventTimeOutcome(scenario) {
  const { has, hasRelay, slideMs } = scenario;
  const splits = scenario.splits.map((split) => readSplit(split, scenario));
  const records = splits.flatMap(({ records }) => records);
  const sum = (own) => own.reduce((total, { amount }) => total + amount, 0);
  const keep = (own) => keptRecords.getResult(own.reduce((kept, record) => keptRecords.add({ ...record }, kept), []));
  return {
    lines: [
      ...windowLines('window', records, WINDOW_MS, sum),
      ...(has.keptRecords ? windowLines('sliding', records, slideMs, keep) : []),
      ...orderedLines(records),
      ...records.filter(({ isInOrder }) => hasRelay && isInOrder).map(({ id }) => `${id} was relayed, late by 0`),
    ],
    watermark: Math.max(...splits.map(({ watermark }) => watermark)),
    farAhead: splits.reduce((total, { farAhead }) => total + farAhead, 0),
  };
}

/** Gives each record the watermark that it meets. */
function readSplit(split, { outOfOrder, maxAhead }) {
  const records = [];
  let watermark = -Infinity;
  let farAhead = 0;
  let inARow = 0;
  for (const [index, record] of split.entries()) {
    records.push({ ...record, watermark });
    const isFarAhead = record.time > WILD_TIME / 2 && watermark < WILD_TIME / 2;
    inARow = isFarAhead ? inARow + 1 : 0;
    if (isFarAhead) farAhead++;
    const isSpared = isFarAhead && (maxAhead !== undefined || (index > 0 && inARow < 3));
    if (!isSpared) watermark = Math.max(watermark, record.time - outOfOrder - 1);
  }
  return { records, watermark, farAhead };
}

function windowLines(name, records, slideMs, resultOf) {
  const lines = [];
  const windows = new Map();
  for (const record of records) {
    const { id, key, time, watermark } = record;
    let isTaken = false;
    for (let start = Math.floor(time / slideMs) * slideMs; start + WINDOW_MS > time; start -= slideMs) {
      if (start + WINDOW_MS - 1 <= watermark) continue;
      const window = `${name} ${key} ${start}`;
      windows.set(window, [...(windows.get(window) ?? []), record]);
      isTaken = true;
    }
    if (!isTaken) lines.push(`${id} was late for ${name}`);
  }
  for (const [window, own] of windows) lines.push(`${window} ${resultOf(own)}`);
  return lines;
}

/** Those of the sessions, and of the actor that takes its mail in event-time order. */
function orderedLines(records) {
  const late = records.filter(({ time, watermark }) => time <= watermark);
  const lines = late.flatMap(({ id }) => [`${id} was late for session`, `${id} was late for ordered`]);
  const onTime = records.filter(({ time, watermark }) => time > watermark).sort((a, b) => a.time - b.time);
  for (const key of new Set(onTime.map((record) => record.key))) {
    const sessions = [];
    for (const [index, { time, amount }] of onTime.filter((record) => record.key === key).entries()) {
      if (!(time <= sessions.at(-1)?.end)) sessions.push({ start: time, sum: 0 });
      sessions.at(-1).end = time + GAP_MS;
      sessions.at(-1).sum += amount;
      lines.push(`ordered ${key} ${index} ${time}`);
    }
    for (const { start, end, sum } of sessions) lines.push(`session ${key} ${start} ${end} ${sum}`);
  }
  return lines;
}
