import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { declaredColumns } from '../../../runtime/connectors/files/values/columns.js';
import { Conventions } from '../../../runtime/connectors/files/values/conventions.js';
import { readIsoLike } from '../../../runtime/connectors/files/values/iso-timestamps.js';
import { timeZone } from '../../../runtime/connectors/files/values/time-zone.js';
import { readTimestamp } from '../../../runtime/connectors/files/values/timestamps.js';
import { failure, read, readAll, save } from './drive.js';

const column = (type, options = {}) =>
  declaredColumns({ ...options, columns: { v: type } }, new Conventions(options))[0].convert;
const file = (cells, delimiter) => `k${delimiter}v\n${cells.map((cell) => `x${delimiter}"${cell}"\n`).join('')}`;
const values = async (type, cells, delimiter = ';', options = {}) =>
  (await read('a.csv', file(cells, delimiter), { ...options, columns: { v: type } })).map(({ v }) => v);

describe('numbers', () => {
  test.each([
    ['+12', 12],
    ['.5', 0.5],
    ['0,125', 0.125],
    ['1234,567', 1234.567],
    ['1.234.567', 1234567],
    ['1,234.5', 1234.5],
    ['1\u00a0234,5', 1234.5],
    ['1.234e3', 1234],
    ['1,5E-03', 0.0015],
    ['−5', -5],
    ['(5.25)', -5.25],
    ['5-', -5],
    ['-$1,200.50', -1200.5],
    ['12,50 €', 12.5],
    ['１２.５', 12.5],
    ['20000000000000000', 2e16],
  ])('reads %s', (text, number) => expect(column('number')(text)).toBe(number));

  test.each([
    ' ',
    '-',
    '.',
    'e5',
    '0x10',
    '1,2,3',
    '12 34',
    '10²',
    '5%',
    '5 kg',
    '#DIV/0!',
    'Infinity',
    '1e999',
    '(-5)',
    '9007199254740993',
    '9,007,199,254,740,993',
    true,
    {},
  ])('refuses %j', (text) => expect(() => column('number')(text)).toThrow());

  test('never takes a missing value for 0, nor text for a missing value', () => {
    for (const text of ['', ' ', 'NA', '#N/A', null]) expect(column('number?')(text)).toBeUndefined();
    for (const text of ['007', 'NA', '1e5']) expect(column('string')(text)).toBe(text);
  });

  test('takes the decimal mark from evidence however far down', async () => {
    const filler = Array(30_000).fill('1');
    expect((await values('number', ['1.234', ...filler, '0,5']))[0]).toBe(1234);
    expect((await values('number', ['1.234', ...filler, '0.5']))[0]).toBe(1.234);
    expect(await values('number', ['1.234', '7'], ',')).toEqual([1.234, 7]);
    expect(await values('number', ['1,234', '750'], ',')).toEqual([1234, 750]);
  });

  test.each([
    ['1.234', ';'],
    ['1,234', ';'],
    ['1,234', '\t'],
    ['1,234', ','],
  ])('asks about %s between %j, even when making dead letters', async (text, delimiter) => {
    expect(await failure(values('number', ['2', text], delimiter, { onBadRecord: 'dead-letter' }))).toMatch(
      /^AMBIGUOUS_FILE: .*line 3, column 2 \("v"\).*decimal: ','/,
    );
    expect(await values('number', [text], delimiter, { decimal: text[1] })).toEqual([1.234]);
  });

  test('refuses a number that goes against the rest of its file', async () => {
    expect(await failure(values('number', ['1,5', '2.5']))).toMatch(/^BAD_RECORD: .*line 3.*decimal comma/);
  });

  test('makes each dead letter once although it looks ahead', async () => {
    const path = save('a.csv', file(['x', '1.234', 'y', '0,5'], ';'));
    const { records, dead } = await readAll(path, { columns: { v: 'number' }, onBadRecord: 'dead-letter' });
    expect([records, dead.length]).toEqual([[{ v: 1234 }, { v: 0.5 }], 2]);
  });
});

describe('timestamps', () => {
  test.each([
    '2001-01-31T14:05:00Z',
    '2001-01-31t14:05:00.000400z',
    '2001-01-31 14:05',
    '2001-01-31T15:05:00+01:00',
    '2001-01-31 08:35:00 -0530',
    '2001-01-31 16:05:00+02',
    '2001-01-31T15:05:00+01:00[Europe/Paris]',
    '2001-01-31 14:05:00 +0000 UTC',
    '2001-01-31 14:05:00 UTC',
    '20010131T140500Z',
    '20010131140500',
    '2001/1/31 14:05',
    '31.01.2001, 14:05:00',
    '31.1.01 14:05',
    '31-01-2001 14:05',
    '1/31/01 2:05 PM',
    '1/31/2001 2:05:00\u202fp.m.',
    '31-Jan-2001 14:05',
    '31JAN2001:14:05:00',
    '31. Januar 2001 14:05',
    'January 31st, 2001 at 9:05am EST',
    'Wed, 31 Jan 2001 14:05:00 GMT',
    'Wed Jan 31 2001 15:05:00 GMT+0100 (Central European Standard Time)',
    'Wed Jan 31 14:05:00 UTC 2001',
    '31/Jan/2001:14:05:00 +0000',
    '980949900',
    '980949900.0',
    '980949900000',
    980949900,
    980949900000,
    980949900000000,
    980949900000000000n,
  ])('reads %s', (text) => expect(column('timestamp')(text)).toBe(Date.UTC(2001, 0, 31, 14, 5)));

  test.each([
    '2001-02-29',
    '2001-13-01',
    '2001-01-31 24:01',
    '2001-01-31 14:60',
    '2001-01-31T14:60:00Z',
    '1/31/2001 14:05 PM',
    '2001-01-31 14:05 IST',
    '31 Foo 2001',
    '13/13/2001',
    '14:05',
    '2001',
    '2001.5',
    '36922.58',
    '20011301',
    'soon',
  ])('refuses %s', (text) => expect(() => column('timestamp')(text)).toThrow());

  test('reads 12 AM as midnight and 12 PM as noon', () => {
    expect(['12:30 AM', '12:30 PM'].map((time) => column('timestamp')(`1970-01-01 ${time}`) / 3.6e6)).toEqual([
      0.5, 12.5,
    ]);
  });

  test('agrees with Date on every ISO timestamp', () => {
    const date = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });
    const convert = column('timestamp', { timeZone: 'Asia/Tokyo' });
    fc.assert(
      fc.property(date, (time) => convert(time.toISOString()) === time.getTime()),
      { seed: 6, numRuns: 2000 },
    );
  });

  test('reads by the place of the digits only what it would read by pattern, and the same', () => {
    const text = fc.stringMatching(
      /^20[0-9]{2}[-/][01][0-9][-/][0-3][0-9]([T ][0-2][0-9]:[0-6][0-9](:[0-6][0-9](\.[0-9]{1,5})?)?)?(Z|x|[+-][0-2][0-9]:[0-6]0)?$/,
    );
    const zone = timeZone('Europe/Berlin');
    const agrees = (text) => {
      const instant = readIsoLike(text, zone);
      fc.pre(instant !== undefined);
      return instant === readTimestamp(text, new Conventions({}), zone);
    };
    fc.assert(fc.property(text, agrees), { seed: 6, numRuns: 500 });
  });

  test.each(['Europe/Berlin', 'America/New_York', 'Australia/Lord_Howe', 'Asia/Kolkata'])(
    'agrees with Intl on the clocks of %s',
    (timeZone) => {
      const { format } = new Intl.DateTimeFormat('sv', { timeZone, dateStyle: 'short', timeStyle: 'medium' });
      const convert = column('timestamp', { timeZone });
      const earliest = new Map();
      for (let time = Date.UTC(2021, 2, 10); time < Date.UTC(2021, 10, 10); time += 1_800_000) {
        const text = format(time);
        if (!earliest.has(text)) earliest.set(text, time);
      }
      expect([...earliest].filter(([text, time]) => convert(text) !== time)).toEqual([]);
    },
  );

  test('moves a time that the clocks skipped forward', () => {
    expect(column('timestamp', { timeZone: 'Europe/Berlin' })('2021-03-28 02:30')).toBe(
      Date.parse('2021-03-28T03:30+02:00'),
    );
  });

  test('takes the day order from evidence, and refuses a date that goes against it', async () => {
    expect((await values('timestamp', ['01/02/2001', '13/02/2001']))[0]).toBe(Date.UTC(2001, 1, 1));
    expect((await values('timestamp', ['01/02/2001', '02/13/2001']))[0]).toBe(Date.UTC(2001, 0, 2));
    expect(await values('timestamp', ['01.02.2001', '03/03/2001'])).toEqual([
      Date.UTC(2001, 1, 1),
      Date.UTC(2001, 2, 3),
    ]);
    expect(await failure(values('timestamp', ['13/02/2001', '02/13/2001']))).toMatch(
      /^BAD_RECORD: .*line 3.*dateOrder/,
    );
  });
});

test('reads booleans in any letter case, and nothing else as one', () => {
  expect(['TRUE', 'false', 'Yes', 'n', '1', 0, true].map(column('boolean'))).toEqual([
    true,
    false,
    true,
    false,
    true,
    false,
    true,
  ]);
  expect(() => column('boolean')('2')).toThrow();
});

test('gives an accent one spelling in a string column', () => {
  expect(column('string')('cafe\u0301')).toBe('caf\u00e9');
});
