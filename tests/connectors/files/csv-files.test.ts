import { appendFileSync, readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { dataset, failure, read, readAll, save } from './drive.js';

const REAL_FILES = {
  'birdstrikes.csv': {
    'Airport Name': 'string',
    'Flight Date': 'timestamp',
    'Cost Total $': 'number',
    'Speed IAS in knots': 'number?',
  },
  'seattle-weather.csv': { date: 'timestamp', precipitation: 'number', temp_min: 'number', weather: 'string' },
  'stocks.csv': { symbol: 'string', date: 'timestamp', price: 'number' },
};

const csv = (rows, delimiter = ',', end = '\n', quoteAll = false) => {
  const cell = (text) =>
    quoteAll || text.includes(delimiter) || /["\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  return rows.map((row) => row.map(cell).join(delimiter) + end).join('');
};

describe.each(Object.entries(REAL_FILES))('%s', (name, columns) => {
  const [header, ...all] = parse(readFileSync(dataset(name)));
  const types = header.map((column) => columns[column]?.replace('?', ''));
  const convert = { string: String, number: Number, timestamp: (text) => Date.parse(`${text} UTC`) };
  const typed = (row) =>
    Object.fromEntries(
      types.flatMap((type, i) => (type ? [[header[i], row[i] ? convert[type](row[i]) : undefined]] : [])),
    );

  test('gives what csv-parse gives', async () => {
    expect((await readAll(dataset(name), { columns })).records).toEqual(all.map(typed));
    expect((await readAll(dataset(name))).records).toEqual(
      parse(readFileSync(dataset(name)), { columns: true, trim: true }),
    );
  });

  const rows = all
    .filter((_, i) => i % Math.ceil(all.length / 300) === 0)
    .map((row) => row.map((cell, i) => (types[i] === 'string' ? `${cell}, Zoë’s “café” €` : cell)));
  const table = [header, ...rows];
  const blank = header.map(() => '');
  const respell = (type, spell) => [
    header,
    ...rows.map((row) => row.map((cell, i) => (types[i] === type && cell ? spell(convert[type](cell)) : cell))),
  ];
  const numbers = (locale, style) => respell('number', new Intl.NumberFormat(locale, style).format);
  const dates = (locale, style) =>
    respell('timestamp', new Intl.DateTimeFormat(locale, { timeZone: 'UTC', ...style }).format);

  const SAME_TEXT = {
    'with a byte-order mark': () => `\ufeff${csv(table)}`,
    'as UTF-16 with tabs': () => iconv.encode(csv(table, '\t', '\r\n'), 'utf-16le', { addBOM: true }),
    'as big-endian UTF-16 with no mark': () => iconv.encode(csv(table), 'utf-16be'),
    'as Windows-1252 with semicolons': () => iconv.encode(csv(table, ';', '\r\n'), 'windows-1252'),
    'with CR and no final line break': () => csv(table, ',', '\r').trimEnd(),
    'gzipped, with pipes': () => gzipSync(csv(table, '|')),
    'with every cell quoted': () => csv(table, ';', '\n', true),
    'with a sep= line': () => `sep=^\r\n${csv(table, '^', '\r\n')}`,
    'under a title': () => `Report, final\n\n${csv(table, ';')}`,
    'under details padded by a spreadsheet': () =>
      csv([['Report', ...blank.slice(1)], ['Saved', '2020-01-01', ...blank.slice(2)], blank, ...table]),
    'with blank rows and rows of separators': () => csv([...table.flatMap((row) => [row, []]), blank, blank, [' ']]),
    'with a separator after each row': () => csv(table.map((row) => [...row, ''])),
    'with spaces around the separators': () => csv(table, ' , ', '\n', true),
    'with its columns reversed': () => csv(table.map((row) => row.toReversed())),
    'in two parts, each with its header': () =>
      `\ufeff${csv(table.slice(0, 9))}\ufeff${csv([header, ...table.slice(9)])}`,
  };
  test.each(Object.entries(SAME_TEXT))('reads the same %s, with and without columns', async (_, content) => {
    expect(await read('Données (2).TXT', content(), { columns })).toEqual(rows.map(typed));
    expect(await read('a.CSV', content())).toEqual(
      rows.map((row) => Object.fromEntries(row.map((cell, i) => [header[i], cell]))),
    );
  });

  const SAME_VALUES = {
    'with a spare column and loose headers': () =>
      csv([['x', ...header.map((text) => ` ${text.toUpperCase()} `)], ...rows.map((row) => ['a\nb', ...row])]),
    'with German numbers': () => csv(numbers('de', { minimumFractionDigits: 2 }), ';'),
    'with French numbers': () => csv(numbers('fr')),
    'with Swiss numbers': () => csv(numbers('de-CH'), ';'),
    'with American numbers': () => csv(numbers('en-US')),
    'with Indian numbers': () => csv(numbers('en-IN')),
    'with exponents': () => csv(respell('number', (number) => ` ${number.toExponential().toUpperCase()} `)),
    'with dotted dates': () => csv(dates('de')),
    'with month names and AM': () => csv(dates('en-US', { dateStyle: 'full', timeStyle: 'short' })),
    'with French month names': () => csv(dates('fr', { dateStyle: 'medium' })),
    'with epoch seconds': () => csv(respell('timestamp', (ms) => String(ms / 1000))),
    'with epoch milliseconds': () => csv(respell('timestamp', String)),
  };
  test.each(Object.entries(SAME_VALUES))('reads the same %s', async (_, content) => {
    expect(await read('a.csv', content(), { columns })).toEqual(rows.map(typed));
  });

  test.each([
    ['en-US', 'mdy'],
    ['en-GB', 'dmy'],
  ])('reads slashed %s dates, or asks when all fall on the first of a month', async (locale, dateOrder) => {
    const content = csv(dates(locale, { dateStyle: 'short', timeStyle: 'short' }));
    const asks = name === 'stocks.csv';
    if (asks)
      expect(await failure(read('a.csv', content, { columns }))).toMatch(/line 3, column 2 \("date"\).*dateOrder/);
    expect(await read('a.csv', content, asks ? { columns, dateOrder } : { columns })).toEqual(rows.map(typed));
  });
});

describe('headers', () => {
  test.each([
    ['a single column', 'price\n1,5\n2,5\n', [{ price: '1,5' }, { price: '2,5' }]],
    ['commas in the cells of a semicolon file', 'a;b\n1,5;2,5\n', [{ a: '1,5', b: '2,5' }]],
    ['years as names', 'land,2019,2020\nNO,1,2\n', [{ land: 'NO', 2019: '1', 2020: '2' }]],
    ['blank and repeated names', ',a,a\n0,1,2\n', [{ column_1: '0', a: '1', a_3: '2' }]],
    ['details as wide as the table', 'Saved,2020-01-01\n\na,b\nx,1\n', [{ a: 'x', b: '1' }]],
    ['a last column that is mostly empty', 'a,b,c\n1,2,\n1,2,\n', Array(2).fill({ a: '1', b: '2', c: '' })],
    ['a name that objects inherit', '__proto__,b\n1,2\n', [JSON.parse('{"__proto__":"1","b":"2"}')]],
    ['numbers in brackets as names', '[1],[2]\nx,y\n', [{ '[1]': 'x', '[2]': 'y' }]],
    ['names in brackets', '[a],[b]\n1,2\n', [{ '[a]': '1', '[b]': '2' }]],
    ['quotes as text in TSV', 'a\tb\n"Big" Joe\t5" nail\n', [{ a: '"Big" Joe', b: '5" nail' }]],
    ['no rows', 'a,b', []],
  ])('reads a file with %s', async (_, content, records) => {
    expect(await read('a.csv', content)).toEqual(records);
  });

  test('shows the header when a column is missing, below a title too', async () => {
    const options = { columns: { a: 'number', c: 'number?' }, onBadRecord: 'dead-letter' };
    expect(await failure(read('a.csv', 'Report\nA;B\n1;2\n', options))).toMatch(
      /^BAD_FILE: .*a.csv, line 2.*no column "c". It has "A", "B"/,
    );
  });

  test('asks rather than choose between two columns or two delimiters', async () => {
    expect(await failure(read('a.csv', 'a,a\n1,2\n', { columns: { a: 'number' } }))).toMatch(/Columns 1 and 2/);
    expect(await failure(read('a.csv', 'a,b;c\nx,y;z\n'))).toMatch(/Set delimiter/);
    expect(await read('a.csv', 'a,b;c\nx,y;z\n', { delimiter: ';' })).toEqual([{ 'a,b': 'x,y', c: 'z' }]);
  });

  test('does not pass over a table for a wider one below it', async () => {
    const columns = { a: 'number', b: 'number' };
    expect(await failure(read('a.csv', 'a,b\n1,2\na,b,c\n3,4,5\n', { columns }))).toMatch(/line 3, .*has 3 cells/);
  });

  test('passes over a title that is the name of the only column', async () => {
    expect(await read('a.csv', 'Price\n\nid,price\nx,1\n', { columns: { price: 'number' } })).toEqual([{ price: 1 }]);
  });
});

describe('bad rows', () => {
  const columns = { a: 'string', b: 'number' };
  test.each([
    ['x,', /column 2 \("b"\): The value is empty.*'number\?'/],
    ['x,abc', /column 2 \("b"\): "abc" is not a number/],
    ['x,1,5', /column 3: The row has 3 cells, but the header has 2/],
    ['x', /column 2 \("b"\): The row has 1 cell,/],
    ['"x,1', /column 1 \("a"\): This quote is not closed/],
    ['x,"1"2', /column 2 \("b"\): This quote is not closed/],
  ])('fails at %s, or makes it a dead letter and loses no other row', async (row, message) => {
    const path = save('a.csv', `a,b\r\n"p\r\np",1\r\n${row}\r\nq,2\r\n"r",3\r\n`);
    const failed = await failure(readAll(path, { columns }));
    expect(failed).toContain(`BAD_RECORD: ${path}, line 4, `);
    expect(failed).toMatch(message);
    const { records, dead } = await readAll(path, { columns, onBadRecord: 'dead-letter' });
    expect(records.map(({ b }) => b)).toEqual([1, 2, 3]);
    expect(dead).toEqual([{ record: row, message: expect.stringMatching(message) }]);
  });

  test('refuses a row of totals, but not a firm of that name', async () => {
    const path = save('a.csv', 'a,b\nx,1\nTotal,1\ny,2\n');
    const { records, positions } = await readAll(path, { columns });
    expect(records).toHaveLength(3);
    appendFileSync(path, 'z,4\nTotal,8\n');
    expect(await failure(readAll(path, { columns }, positions))).toMatch(/line 6, .*totals of the rows above/);
  });

  test('lets a row leave out optional columns at its end', async () => {
    expect(await read('a.csv', 'a,b\nx\n', { columns: { a: 'string', b: 'number?' } })).toEqual([{ a: 'x' }]);
  });

  const LIMIT = 16 * 2 ** 20;
  test.each([
    ['a.csv', 'a,b\nx,1\n', 'y', '\nz,2\n', /line 3, column 1: The record does not end within the limit of 16 MiB/],
    [
      'a.csv',
      'a,b\nx,1\n"y,1\n',
      ' '.repeat(999) + '\n',
      '\nz,2\n',
      /line 3, column 1 \("a"\): This quote is not closed within/,
    ],
    ['a.jsonl', '{"a":"x","b":1}\n', 'y', '\n{"a":"z","b":2}', /line 2, column 1: The record does not end within/],
  ])('refuses a record at the size limit in %s (%#)', async (name, before, filling, after, message) => {
    const path = save(
      name,
      Buffer.concat([Buffer.from(before), Buffer.alloc(LIMIT + 300_000, filling), Buffer.from(after)]),
    );
    expect(await failure(readAll(path, { columns }))).toMatch(message);
    const { records, dead } = await readAll(path, { columns, onBadRecord: 'dead-letter' });
    expect([records.map(({ b }) => b), dead.length]).toEqual([[1, 2], 1]);
  });

  test('refuses an endless line at the very start, naming it', async () => {
    expect(await failure(read('a.csv', `a,b\n"${'x'.repeat(LIMIT + 9)}`))).toMatch(/line 2, column 1.*16 MiB/);
    expect(await failure(read('a.csv', Buffer.alloc(LIMIT + 9, 'x')))).toMatch(/^BAD_FILE: .*line 1.*16 MiB/);
  });
});

describe('encodings', () => {
  test.each([
    ['windows-1251', 'Москва'],
    ['windows-1250', 'Wrocław'],
    ['shift_jis', '東京の表示'],
    ['gbk', '北京'],
    ['cp949', '서울'],
    ['macintosh', 'Zürich'],
    ['cp850', 'Köln, München'],
  ])('asks for the option on %s, and reads it then', async (encoding, city) => {
    const path = save('a.csv', iconv.encode(`n;city\n1;Paris\n2;${city}\n`, encoding));
    expect(await failure(readAll(path))).toMatch(/line 3, column 2 \("city"\).*set encoding/);
    expect((await readAll(path, { encoding })).records[1]).toEqual({ n: '2', city });
  });

  test.each([
    'Málaga',
    'à',
    'Jyväskylä, päällä',
    '„Fuß“',
    '5 €',
    '20 °C',
    'São João',
    'Œuvre',
    'm³',
    '€€€',
    'Þórshöfn',
  ])('knows %s for Windows-1252, however late it comes', async (text) => {
    const content = `a;b\n${`${'x'.repeat(999)};y\n`.repeat(200)}${text};y\n`;
    expect((await read('a.csv', iconv.encode(content, 'cp1252'))).at(-1).a).toBe(text);
  });

  test('refuses the stray bytes of a mixed file', async () => {
    const mixed = Buffer.concat([Buffer.from('a,b\ncafé,1\n'), Buffer.from('caf\xe9,2\n', 'latin1')]);
    expect(await failure(read('a.csv', mixed))).toMatch(/line 3, column 1 \("a"\).*not UTF-8/);
    const late = iconv.encode(`a,b\nKraków,1\n${`${'x'.repeat(999)},1\n`.repeat(200)}Wrocław,2\n`, 'cp1250');
    expect(await failure(read('a.csv', late))).toMatch(/line 203, .*not Windows-1252/);
  });

  test('names a file that is not text, or whose gzip data is cut', async () => {
    expect(await failure(read('a.xlsx', 'PK\x03\x04...'))).toMatch(/^BAD_FILE: .*a.xlsx.*Excel workbook/);
    expect(await failure(read('a.csv.gz', gzipSync('a,b\n1,2\n').subarray(0, -4)))).toMatch(/^BAD_FILE: .*gzip/);
  });
});
