import fc from 'fast-check';
import { aggregates, calendarWindow, defineApp, elements, from } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Calendar } from '../../../actors/windows/calendar.js';

const HOUR = 3_600_000;
const ZONES = ['UTC', 'Europe/London', 'America/Sao_Paulo', 'America/Havana', 'Australia/Lord_Howe', 'Asia/Kathmandu'];

test.each([
  ['a short day', 'day', 'Europe/Berlin', '2024-03-30T23:00Z', 23],
  ['a long day', 'day', 'Europe/Berlin', '2024-10-26T22:00Z', 25],
  ['a day with no midnight', 'day', 'America/Sao_Paulo', '2018-11-04T03:00Z', 23],
  ['a day with two midnights', 'day', 'America/Havana', '2023-11-05T04:00Z', 25],
  ['a day whose clock goes back into the day before', 'day', 'America/St_Johns', '2006-10-29T02:30Z', 25],
  ['a day whose clock skips from before midnight', 'day', 'America/Toronto', '1919-03-31T04:30Z', 23.5],
  ['the day before one that was skipped', 'day', 'Pacific/Apia', '2011-12-29T10:00Z', 24],
  ['the day after it', 'day', 'Pacific/Apia', '2011-12-30T10:00Z', 24],
  ['a week before 1970', 'week', 'UTC', '1969-12-22T00:00Z', 168],
  ['a leap February', 'month', 'Asia/Kolkata', '2024-01-31T18:30Z', 29 * 24],
  ['the last whole month of Date', 'month', 'UTC', '+275760-08-01T00:00Z', 31 * 24],
] as const)('knows the bounds of %s', (_, unit, zone, from, hours) => {
  const start = Date.parse(from);
  const end = start + hours * HOUR;
  const periodOf = (at: number) => new Calendar(unit, zone).periodOf(at);
  for (const at of [start, start + HOUR / 2, end - 1]) expect(periodOf(at)).toEqual({ start, end });
  expect([periodOf(start - 1).end, periodOf(end).start]).toEqual([start, end]);
});

test.each(ZONES)('periods in %s begin where the local date says that they do', (timeZone) => {
  const format = new Intl.DateTimeFormat('en-CA', { timeZone, dateStyle: 'short' });
  const dateOf = (at: number) => new Date(format.format(at));
  const labels = {
    day: (at: number) => +dateOf(at),
    week: (at: number) => +dateOf(at) - ((dateOf(at).getUTCDay() + 6) % 7) * 24 * HOUR,
    month: (at: number) => dateOf(at).setUTCDate(1),
  };
  for (const unit of ['day', 'week', 'month'] as const) {
    const calendar = new Calendar(unit, timeZone);
    const property = fc.property(fc.noBias(fc.integer({ min: -2.5e12, max: 2.5e12 })), (at) => {
      const { start, end } = calendar.periodOf(at);
      const isSame = [start - 1, start, end - 1, end].map((edge) => labels[unit](edge) === labels[unit](at));
      expect(isSame).toEqual([false, true, true, false]);
    });
    fc.assert(property, { seed: 1, numRuns: 40 });
  }
});

test('asks Intl nothing about days that it has seen, in any order', () => {
  const calendar = new Calendar('day', 'Europe/Paris');
  const asked = vi.spyOn(Intl.DateTimeFormat.prototype, 'format', 'get');
  onTestFinished(() => asked.mockRestore());
  for (let day = 0; day < 5; day++) calendar.periodOf((24 * day + 23.5) * HOUR);
  calendar.periodOf(0);
  expect(asked).toHaveBeenCalled();
  asked.mockClear();
  for (let at = 0; at < 1000; at++) calendar.periodOf(((at * 37) % 120) * HOUR);
  expect(asked).not.toHaveBeenCalled();
});

test('a window takes the records of its local day, and reports those that come after it', async () => {
  const daily = calendarWindow({ name: 'w', unit: 'day', timeZone: 'Europe/Berlin', aggregate: aggregates.count() });
  const start = Date.parse('2024-03-30T23:00Z');
  const times = [-1, 0, 23 * HOUR - 1, 23 * HOUR, 5].map((ms) => start + ms);
  const flow = from(elements('times', times))
    .eventTime((at) => at)
    .keyBy(() => 'k')
    .to(daily);
  const system = await startTest(defineApp(import.meta.url, { flows: [flow] }));
  const late: unknown[] = [];
  system.subscribe(daily.late, ({ message }) => late.push(message));
  await system.drained;
  await system.stop();
  const results = system.collected(daily.outputs.results);
  expect(results.map((result) => [(result.start - start) / HOUR, (result.end - start) / HOUR, result.value])).toEqual([
    [-24, 0, 1],
    [0, 23, 2],
    [23, 47, 1],
  ]);
  expect(late).toEqual([start + 5]);
});

test.each([
  [{ unit: 'year' }, '"day" or "week" or "month"'],
  [{ timeZone: 'Mars/Olympus' }, "such as 'Europe/Paris'"],
  [{ timeZone: 2 }, 'timeZone of calendarWindow "w"'],
  [{ size: '1d' }, 'has no option "size"'],
])('refuses %j', (change, words) => {
  expect(() => calendarWindow({ name: 'w', unit: 'day', aggregate: aggregates.count(), ...change })).toThrow(words);
});
