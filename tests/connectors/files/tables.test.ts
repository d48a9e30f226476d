import { appendFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fileSource } from '../../../runtime/connectors/files/file-source.js';
import { readFile } from '../../../runtime/connectors/files/read-file.js';
import { failure, read, readAll, save } from './drive.js';

const columns = { item: 'string', n: 'number' };
const cellsOf = async (...args) => (await read(...args)).map((record) => Object.values(record));

describe('a header that nothing names', () => {
  test.each([
    '2024-01-01,shop,5.20\n2024-01-02,cafe,6.10\n',
    '1,2,3\n4,5,6\n',
    '5\n6\n',
    'ann,NA,$5\nbob,3,$6\n',
    'ann,1999\nbob,2001\n',
    'ann,1999\n',
    'INV-1001,Acme Ltd,open\nINV-1002,Bolt Inc,paid\n',
    'DE89370400440532013000;Ada\nGB29NWBK60161331926819;Bob\n',
    'BA117,London\nLH400,Frankfurt\n',
    'user9,Ada\nuser10,Bob\n',
    'south,0.048,200000+\nwest,0.053,<10000\n',
    'ann,ann@example.org\nbob,bob@example.org\n',
    'ann,login\nbob,login\ncy,logout\ndee,login\n',
    '7,1\n8,2\n\nend,here\n',
    '::1 - - [15/Mar/2024:10:30:00 +0000] "GET /" 200\n::1 - - [15/Mar/2024:10:30:01 +0000] "GET /" 200\n',
  ])('does not eat the first record of %j', async (content) => {
    expect(await failure(read('a.csv', content))).toMatch(/^BAD_FILE: .*line 1.*header: 1.*list of names.*'lines'/);
  });

  test.each([
    ['Station,North\nUnit,Celsius\n\nDate,Temp\n2024-01-01,5\n2024-01-02,6\n', 4],
    ['Station,North\nDate,Temp\n2024-01-01,5\n2024-01-02,6\n', 2],
    ['item,n\na,1\nb,2\n\nk,v,w\nx,1,2\ny,3,4\nz,5,6\n', 5],
    ['# saved today, by me\nitem,n\na,1\nb,2\n', 2],
    ['user,action\nann,login\ncy,login,web\ndee,login,app\neve,logout,web\n', 3],
  ])('names both lines that can head %j', async (content, line) => {
    expect(await failure(read('a.csv', content))).toContain(`can be line 1 or line ${line}. Set header`);
    const [first] = await read('a.csv', content, { header: line });
    expect(Object.keys(first).join()).toBe(content.split('\n')[line - 1]);
  });

  test.each([
    ['land,2024-01-01,2024-01-02\nNO,1,2\n', 'land,2024-01-01,2024-01-02'],
    ['address1,Q1\nflat2,A1\nflat3,B2\n', 'address1,Q1'],
    ['Owner,Ada\nNumber,5\nSince,2020-01-01\n\nk,v,w\nx,1,2\ny,3,4\nz,5,6\n', 'k,v,w'],
    ['0,1\nann,5\n', '0,1'],
    ['land,2019\nNO,5\n', '2019,land'],
    ['0,1,2\n0.5,1.5,2.5\n', '0,1,2'],
    ['land,2019,2020\nNO,1,2\n\nSE,none,few\n', '2019,2020,land'],
    ['name,score\nann,absent\nbob,5\ncy,6\n', 'name,score'],
    ['Report, final\nname,role,team\nann,admin,red\nbob,user,blue\n', 'name,role,team'],
    ['Saved,today\nname,n,m\nann,1,2\nbob,3,4\n', 'name,n,m'],
    ['item;"length, width, height"\nbox;"10,20,30"\n', 'item,length, width, height'],
    ['item|"a;b;c"|n\nbox|"1;2;3;4"|5\n', 'item,a;b;c,n'],
  ])('is found in %j', async (content, names) => {
    expect(Object.keys((await read('a.csv', content))[0]).join()).toBe(names);
  });

  test('keeps a filled last column with no name, however late it is first filled', async () => {
    expect(await read('a.csv', 'item,n,\nbolts,1,urgent\nnuts,2,\n')).toEqual([
      { item: 'bolts', n: '1', column_3: 'urgent' },
      { item: 'nuts', n: '2', column_3: '' },
    ]);
    const records = await read('a.csv', `item,n,\n${'a,1,\n'.repeat(200)}b,2,late\n`);
    expect([records[0], records[200]]).toEqual([
      { item: 'a', n: '1' },
      { item: 'b', n: '2', column_3: 'late' },
    ]);
  });
});

describe('the option header', () => {
  test('names the columns of a file that has none, whatever its delimiter', async () => {
    for (const content of ['a,1.5\nb,2\n', '\ufeffa;1,5\r\nb;2', 'sep=^\na^1.5\nb^2\n']) {
      expect(await cellsOf('a.txt', content, { header: ['item', 'n'], columns })).toEqual([
        ['a', 1.5],
        ['b', 2],
      ]);
    }
    expect(await read('a.csv', '1,5\n', { header: ['n'] })).toEqual([{ n: '1,5' }]);
    expect(await failure(read('a.csv', 'a 1\n', { header: ['item', 'n'] }))).toMatch(/Set delimiter/);
  });

  test('takes just the line that it numbers', async () => {
    const content = 'item,n\r\n"open\r\n\r\nn,item\r\n1,a\r\n';
    expect(await read('a.csv', content, { header: 4, columns })).toEqual([{ item: 'a', n: 1 }]);
    expect(await failure(read('a.csv', content, { header: 5, columns }))).toMatch(/line 5.*no column "item"/);
    for (const header of [3, 9]) expect(await failure(read('a.csv', content, { header }))).toMatch(/empty or missing/);
  });

  test.each([
    { header: 0 },
    { header: [] },
    { header: false },
    { header: [1] },
    { header: 1, format: 'jsonl' },
    { header: ['a'], columns },
    { format: 'lines', columns },
    { format: 'lines', delimiter: ',' },
  ])('is checked: %j', (options) => {
    expect(() => fileSource('s', 'a', options)).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
  });
});

describe('rows', () => {
  test("reads R's row names, and rows that drop a cell which nobody asked for", async () => {
    const content = '"item","n"\n"1","bolts",5\n"2","nuts",6\n';
    expect((await read('a.csv', content, { columns }))[1]).toEqual({ item: 'nuts', n: 6 });
    expect((await read('a.csv', content))[1]).toEqual({ column_1: '2', item: 'nuts', n: '6' });
    expect(await failure(read('a.csv', 'item,n\n1,2,5\n2,3,5\n', { columns }))).toMatch(/3 cells.*row names/);
    expect(await read('a.csv', 'item,n,note\nbolts,5\n', { columns })).toEqual([{ item: 'bolts', n: 5 }]);
  });

  test.each([
    'a,1\nb,2\nSubtotal,3\n|c,4\nSubtotal,4\nGrand Total,7\n',
    'a,1.25\nb,2\nEast Total,3.25\n|c,4\nWest Total,4\nTotal,7.25\n',
    'a,1.33\nb,1.33\nSubtotal,2.67\n|c,1.33\nTotal,4.00\n',
    'a,1\nZwischensumme,1\nb,2\nSumme,2\n|c,4\nSumme,4\nSubtotal b and c,6\n',
  ])('counts no subtotal of %j, across a restart too', async (rows) => {
    const [before, after] = rows.split('|');
    const path = save('a.csv', `item,n\n${before}`);
    expect(await failure(readAll(path, { columns }))).toMatch(/^BAD_RECORD: .*totals/);
    const options = { columns, onBadRecord: 'dead-letter' };
    const { records, positions } = await readAll(path, options);
    appendFileSync(path, after);
    records.push(...(await readAll(path, options, positions)).records);
    expect(records.map(({ item }) => item)).toEqual(['a', 'b', 'c']);
  });

  test.each([
    'Shell,10\nBP,10\nTotal Wine,20\nEni,5\n',
    'Crest,4.99\nColgate Total,4.99\n',
    'Shell,500\nBP,200\nTotal,701\n',
    'Shell,50.25\nBP,20.25\nTotal,70.55\n',
  ])('keeps every name of %j', async (rows) => {
    expect(await read('a.csv', `item,n\n${rows}`, { columns })).toHaveLength(rows.split('\n').length - 1);
  });

  test.each(['c,4\nWest Total,4\n', 'c,4\nTotal,7\n'])('takes a second fit for totals: %j', async (rows) => {
    const path = save('a.csv', 'item,n\na,1\nb,2\nEast Total,3\n');
    const { positions } = await readAll(path, { columns });
    appendFileSync(path, rows);
    expect(await failure(readAll(path, { columns }, positions))).toMatch(/line 6.*totals/);
  });

  test('passes over blank rows and repeated headers, however they are quoted', async () => {
    const content = '"an item",n\n"",""\n,\n""\na,1\n"an item",n\nan item,n\n';
    expect(await cellsOf('a.csv', content)).toEqual([['a', '1']]);
  });

  test('names totals as the likely cause when their row leaves a cell empty', async () => {
    const options = { columns: { ...columns, at: 'timestamp' } };
    expect(await failure(read('a.csv', 'item,at,n\nTotal,,3\n', options))).toMatch(/is empty.*holds totals/);
  });

  test('asks about 1.234 when a column that was not declared has a decimal comma', async () => {
    expect(await failure(read('a.csv', 'item,n,price\na,1.234,"2,50"\n', { columns }))).toMatch(/^AMBIGUOUS_FILE/);
    const json = '{"item":"a","n":"1.234","price":"2,50 €"}';
    expect(await failure(read('a.jsonl', json, { columns }))).toMatch(/^AMBIGUOUS_FILE/);
    expect(await cellsOf('a.csv', 'item,n,x,y\na,1.234,"2",50\n', { columns })).toEqual([['a', 1.234]]);
  });

  test.each([
    ['- $220.00', -220],
    ['+ $15.50', 15.5],
    ['$ (1,200.50)', -1200.5],
    ['($5)', -5],
    ['$-5', -5],
    ['$ -', 0],
    ['R$ 12,50', 12.5],
    ["CHF 1'200.-", 1200],
    ['12,50- EUR', -12.5],
    ["'-12.50", -12.5],
  ])('reads the amount %s', async (text, n) => {
    expect(await read('a.csv', `item;n\na;${text}\n`, { columns })).toEqual([{ item: 'a', n }]);
  });

  test.each(['5 BOX', '1$2', '$', '- -5', '5 EURO'])('refuses the amount %s', async (text) => {
    expect(await failure(read('a.csv', `item;n\na;${text}\n`, { columns }))).toMatch(/is not a number/);
  });
});

describe('other formats', () => {
  test("gives each line with format: 'lines', wherever chunks end and restarts come", async () => {
    const line = fc.string({ unit: fc.constantFrom(...'a ,"{é\t'), maxLength: 6 });
    const plan = [fc.array(line, { maxLength: 9 }), fc.constantFrom('\n', '\r\n', '\r'), fc.boolean()];
    const context = { signal: new AbortController().signal };
    await fc.assert(
      fc.asyncProperty(...plan, fc.integer({ min: 2, max: 9 }), async (lines, end, restarts, chunkBytes) => {
        const path = save('a.json', [...lines, 'last'].join(end));
        const reading = { options: { format: 'lines' }, context, chunkBytes };
        const found = [];
        let position;
        const readOn = async () => {
          for await (const batch of readFile(path, position, reading)) {
            found.push(...batch.records);
            position = batch.position;
            if (restarts) return readOn();
          }
        };
        await readOn();
        appendFileSync(path, `${end}more${end}`);
        await readOn();
        expect(found).toEqual([...lines, 'last', 'more'].map((line) => ({ line })));
      }),
      { seed: 18, numRuns: 40 },
    );
  });

  test.each(['a.json', 'a.txt'])('reads objects that follow one another on a line of %s', async (name) => {
    expect(await read(name, '{"n":"}{"}{"n":2} {"n":3}')).toEqual([{ n: '}{' }, { n: 2 }, { n: 3 }]);
  });

  test('reads gzip members after zeros, wherever the pieces of the file end', async () => {
    // A stored member is 23 bytes longer than its text, and the file is read in pieces of 16 KiB.
    for (const length of [1, 16_359, 16_360, 16_361, 200_000]) {
      for (const zeros of [1, 40_000]) {
        const lines = ['x'.repeat(length), 'b', 'c'];
        const members = lines.flatMap((line) => [gzipSync(`${line}\n`, { level: 0 }), Buffer.alloc(zeros)]);
        expect(await read('a.gz', Buffer.concat(members), { format: 'lines' })).toEqual(
          lines.map((line) => ({ line })),
        );
      }
    }
  });

  test('refuses gzip inside gzip, and text after padding', async () => {
    expect(await failure(read('a.gz', gzipSync(gzipSync('a\n'))))).toMatch(/^BAD_FILE: .*gzipped twice/);
    const padded = Buffer.concat([gzipSync('a\n'), Buffer.from('\0\0more\n')]);
    expect(await failure(read('a.gz', padded))).toMatch(/^BAD_FILE: .*damaged/);
  });

  test('gives a JSON number as it is written to a string column, in a new shape and a known one', async () => {
    const texts = ['1.10', '1e3', '-0', '1.10', '0.12345678901234567890', '12345678901234567890', '1e400'];
    for (const field of [() => 'x', (i) => `x${i}`]) {
      const content = texts.map((text, i) => `{"${field(i)}":"\\"1","item":${text},"n":2.50}\n`).join('');
      expect(await read('a.jsonl', content, { columns })).toEqual(texts.map((item) => ({ item, n: 2.5 })));
    }
  });

  test('gives one JSON number to a string column and to a number column', async () => {
    const records = await read('a.jsonl', '{"n":1.10}\n'.repeat(4), { columns: { n: 'string', N: 'number' } });
    expect(records).toEqual(new Array(4).fill({ n: '1.10', N: 1.1 }));
  });

  test('names a tar archive, gzipped too', async () => {
    const tar = Buffer.alloc(1024);
    tar.write('a.csv');
    tar.write('ustar\x0000', 257);
    for (const content of [tar, gzipSync(tar)]) {
      expect(await failure(read('a.csv', content))).toMatch(/^BAD_FILE: .*tar archive/);
    }
  });
});
