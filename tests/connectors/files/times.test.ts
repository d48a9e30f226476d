import { appendFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { failure, read, readAll, save } from './drive.js';

const columns = { at: 'timestamp' };
const file = (cells) => `at;n\n${cells.map((cell) => `${cell};1\n`).join('')}`;
const times = async (cells, options = {}) =>
  (await read('a.csv', file(cells), { columns, ...options })).map(({ at }) => at);
const utc = (...texts) => texts.map((text) => Date.parse(text.length > 10 ? `${text}Z` : text));

describe('digits only', () => {
  test.each([
    [['202403151030', '202403151040'], 'ymd', ['2024-03-15T10:30', '2024-03-15T10:40']],
    [['2024031510', '2024031511'], 'ymd', ['2024-03-15T10:00', '2024-03-15T11:00']],
    [['202403151030.0'], 'ymd', ['2024-03-15T10:30']],
    [['150320241030'], 'dmy', ['2024-03-15T10:30']],
    [['03152024103000'], 'mdy', ['2024-03-15T10:30']],
    [['15032024'], 'dmy', ['2024-03-15']],
  ])('asks whether %j are dates or counts, and reads them under %s', async (cells, dateOrder, expected) => {
    expect(await failure(times(cells))).toMatch(new RegExp(`^AMBIGUOUS_FILE: .*2024-03-15.*1970.*'${dateOrder}'`));
    expect(await times(cells, { dateOrder })).toEqual(utc(...expected));
  });

  test('treats JSON numbers as it treats their text', async () => {
    const json = (...numbers) => numbers.map((at) => `{"at":${at}}\n`).join('');
    expect(await failure(read('a.jsonl', json(202403151030), { columns }))).toMatch(/^AMBIGUOUS_FILE/);
    const records = await read('a.jsonl', json(20240315, 20240315103000, '20240315103000123'), { columns });
    expect(records.map(({ at }) => at)).toEqual(utc('2024-03-15', '2024-03-15T10:30', '2024-03-15T10:30:00.123'));
  });

  test('refuses digits that a spreadsheet cut short, and reads whole ones with an exponent', async () => {
    for (const cell of ['2.02403E+13', '1,7105E+12', '2.02403e+13']) {
      expect(await failure(times([cell]))).toMatch(/^BAD_RECORD/);
    }
    expect(await times(['1.7104986E9', '2.0240315103E13'])).toEqual(utc('2024-03-15T10:30', '2024-03-15T10:30'));
  });

  test('keeps counts as counts, although one of them spells a date', async () => {
    const counts = [199411200000, 199497600000, 199584000000];
    for (const dateOrder of [undefined, 'ymd']) expect(await times(counts, { dateOrder })).toEqual(counts);
    expect(await times([2000000000])).toEqual([2e12]);
  });

  test('takes no mistyped date and no date with a short year for a count', async () => {
    const path = save('a.csv', file(['202413151030', '202403151030', '202403151040']));
    const options = { columns, dateOrder: 'ymd', onBadRecord: 'dead-letter' };
    const { records, dead, positions } = await readAll(path, options);
    expect([records.length, dead.length]).toEqual([2, 1]);
    appendFileSync(path, '202403321030;1\n');
    expect((await readAll(path, options, positions)).dead).toHaveLength(1);
    expect(await failure(times(['240315103000']))).toMatch(/^AMBIGUOUS_FILE/);
  });
});

describe('the order of a date', () => {
  test.each([
    [['03.04.2024', '03.05.2024'], undefined, ['2024-04-03', '2024-05-03']],
    [['03.04.2024', '03.05.2024'], 'mdy', ['2024-03-04', '2024-03-05']],
    [['03.04.2024', '03.15.2024'], undefined, ['2024-03-04', '2024-03-15']],
    [['31-Jan-01 14:05'], undefined, ['2001-01-31T14:05']],
    [['15-Mar-24', '15-Mar-25'], 'mdy', ['2024-03-15', '2025-03-15']],
    [['24-Mar-15', '99-Mar-16'], undefined, ['2024-03-15', '1999-03-16']],
    [['15.03.24'], undefined, ['2024-03-15']],
    [['15/03/24', '16/03/24'], undefined, ['2024-03-15', '2024-03-16']],
    [['15/03/24', '15/03/99'], undefined, ['2024-03-15', '1999-03-15']],
    [['24/03/15', '99/03/15'], undefined, ['2024-03-15', '1999-03-15']],
    [['24/03/15 10:00:00', '24/3/5'], 'ymd', ['2024-03-15T10:00', '2024-03-05']],
    [['24.03.15', '24-Mar-16'], 'ymd', ['2024-03-15', '2024-03-16']],
    [['13/02/2001', '2001-02-14'], 'dmy', ['2001-02-13', '2001-02-14']],
  ])('reads %j with dateOrder %s', async (cells, dateOrder, expected) => {
    expect(await times(cells, { dateOrder })).toEqual(utc(...expected));
  });

  test.each([
    [['24/03/15 10:00:00', '24/03/16 10:00:00']],
    [['24.03.15', '24.03.16']],
    [['24-Mar-15', '24-Mar-16']],
    [['23/11/01', '23/12/01', '24/01/01']],
    [['15/03/24']],
    [['31/04/24']],
  ])('asks about %j, naming both orders', async (cells) => {
    expect(await failure(times(cells))).toMatch(/^AMBIGUOUS_FILE: .*dateOrder: 'dmy' or dateOrder: 'ymd'/);
  });

  test('reads the firsts of the months of several years with the year last', async () => {
    const days = Array.from({ length: 30 }, (_, month) => Date.UTC(2020, month));
    const cells = days.map((day) => new Date(day).toUTCString().replace(/.{5}(..) (...) 20(..).*/, '$1-$2-$3'));
    expect(await times(cells)).toEqual(days);
  });

  test('refuses a date that goes against the option', async () => {
    expect(await failure(times(['13.04.2024'], { dateOrder: 'mdy' }))).toMatch(/^BAD_RECORD: .*dateOrder: 'dmy'/);
  });

  test('reads a run of days rightly or asks, in any order and with any separator', async () => {
    const run = fc.record({
      firstDay: fc.integer({ min: 9000, max: 22_000 }),
      step: fc.constantFrom(1, 7),
      count: fc.integer({ min: 3, max: 60 }),
      form: fc.constantFrom('d/m/y', 'm/d/y', 'y/m/d', 'y-m-d', 'd.m.y', 'y.m.d', 'd-M-y', 'y-M-d'),
    });
    await fc.assert(
      fc.asyncProperty(run, async ({ firstDay, step, count, form }) => {
        const days = Array.from({ length: count }, (_, i) => (firstDay + i * step) * 86_400_000);
        const cells = days.map((day) => {
          const [y, m, d] = new Date(day).toISOString().slice(2, 10).split('-');
          const M = new Date(day).toUTCString().slice(8, 11);
          return form.replace(/[ymMd]/g, (part) => ({ y, m, M, d })[part]);
        });
        const orAsked = (error) => (error.code === 'AMBIGUOUS_FILE' ? days : error);
        expect(await times(cells).catch(orAsked)).toEqual(days);
        expect(await times(cells, { dateOrder: form.replace(/\W/g, '').toLowerCase() })).toEqual(days);
      }),
      { seed: 18, numRuns: Number(process.env.RUNS ?? 80) },
    );
  });
});

describe('zones', () => {
  test.each([
    ['2012-07-15 10:30 MSK', undefined, '2012-07-15T06:30'],
    ['2015-07-15 10:30 MSK', undefined, '2015-07-15T07:30'],
    ['2024-07-15 10:30 CDT', 'America/Havana', '2024-07-15T14:30'],
    ['2024-07-15 10:30 CDT', 'America/New_York', '2024-07-15T15:30'],
    ['2024-07-15 10:30 CST', 'America/Chicago', '2024-07-15T16:30'],
  ])('reads %s by its date, with timeZone %s', async (cell, timeZone, time) => {
    expect(await times([cell], { timeZone })).toEqual(utc(time));
  });

  test.each([
    ['(PST)', undefined, '18:30'],
    ['(PST)', 'Asia/Tokyo', '18:30'],
    ['(UTC+02:00)', undefined, '08:30'],
    ['[Europe/Berlin]', undefined, '09:30'],
    ['Europe/Berlin', undefined, '09:30'],
    ['+01:00 (anything)', undefined, '09:30'],
    ['(Mon)', undefined, '10:30'],
    ['(IST)', 'Asia/Kolkata', '05:00'],
    ['CST', 'America/Chicago', '16:30'],
    ['(Pacific Time)', 'America/Los_Angeles', '18:30'],
    ['(Mitteleuropäische Zeit)', 'Europe/Berlin', '09:30'],
    ['(estimated)', 'Europe/Berlin', '09:30'],
    ['PST', 'Asia/Manila', '02:30'],
    ['PST', 'Asia/Singapore', '18:30'],
    ['CST', 'Cuba', '15:30'],
    ['(local time)', 'Europe/Berlin', '09:30'],
  ])('reads %s with timeZone %s', async (zone, timeZone, time) => {
    expect(await times([`2024-01-15 10:30:00 ${zone}`], { timeZone })).toEqual(utc(`2024-01-15T${time}`));
  });

  test.each([
    ['(CST)', undefined, /zone "CST" can be UTC-6 or UTC\+8.*timeZone/],
    ['IST', 'America/Chicago', /UTC\+5:30.*timeZone/],
    ['(Pacific Time)', 'America/New_York', /"Pacific Time" or .*"America\/New_York"/],
    ['CST', 'America/New_York', /can be UTC-6/],
    ['IST', 'Europe/Berlin', /can be UTC\+5:30/],
    ['(Pacific Time)', undefined, /zone.*timeZone/],
  ])('refuses %s with timeZone %s', async (zone, timeZone, message) => {
    expect(await failure(times([`2024-01-15 10:30:00 ${zone}`], { timeZone }))).toMatch(message);
  });
});

test.each([
  '2019. 04. 20. 14:30',
  '2019.04.20. 14:30',
  '2019. 4. 20. 오후 2:30:00',
  '2019年4月20日 14時30分',
  '2019/04/20(土) 14:30',
  '2019:04:20 14:30:00',
  '2019-04-20-14.30.00.000000',
  '2019-04-20T14-30-00Z',
  '2019-04-20 14:30:00:000',
  '20190420 1430',
  '20190420_143000',
  '20190420-14:30:00',
  '20190420T1430Z',
  '20190420153000+0100',
  '20.4.2019 klo 14.30',
  '20.04.2019. 14:30',
  'Samstag, 20. April 2019 um 14:30 Uhr',
  '20/04/2019 à 14h30',
  '20/4/2019, 2:30:00 p. m.',
  '14:30 20/04/2019',
  'Apr 20, 2019 @ 14:30:00.000',
  '[20/Apr/2019:16:30:00 +0200]',
])('reads the spelling %s', async (text) => expect(await times([text])).toEqual(utc('2019-04-20T14:30')));
