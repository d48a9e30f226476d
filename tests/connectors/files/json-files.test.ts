import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { dataset, failure, read, readAll, save } from './drive.js';

const lines = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

describe('JSON files', () => {
  const flights = JSON.parse(readFileSync(dataset('flights-20k.json'), 'utf8'));

  test('gives the declared columns of real flights', async () => {
    const columns = { date: 'timestamp', delay: 'number', origin: 'string' };
    const { records } = await readAll(dataset('flights-20k.json'), { columns });
    expect(records).toEqual(
      flights.map(({ date, delay, origin }) => ({ date: Date.parse(`${date} UTC`), delay, origin })),
    );
  });

  const some = flights.slice(0, 3000).map((flight) => ({ ...flight, note: 'Zoë’s "€5" ]},' }));
  test.each([
    ['a.jsonl', lines(some)],
    ['a.NDJSON', lines(some).replaceAll('\n', '\r\n')],
    ['cr.jsonl', lines(some).replaceAll('\n', '\r').trim()],
    ['blank lines.txt', `\ufeff\n${lines(some).replaceAll('\n', '\n \n')}`],
    ['lines.json', lines(some)],
    ['array.jsonl', JSON.stringify(some)],
    ['indented.txt', JSON.stringify(some, null, 2)],
    ['objects.json', some.map((flight) => JSON.stringify(flight, null, 2)).join('\n')],
    ['a.json.gz', gzipSync(JSON.stringify(some))],
    ['utf16.jsonl.GZ', gzipSync(Buffer.from(`\ufeff${lines(some)}`, 'utf16le'))],
  ])('reads %s by its content', async (name, content) => {
    expect(await read(name, content)).toEqual(some);
  });

  test('takes any JSON value for a record', async () => {
    const values = [[1, 2], 'a,]', 3, null, true, { a: {} }];
    expect(await read('a.jsonl', lines(values))).toEqual(values);
    expect(await read('a.json', JSON.stringify(values))).toEqual(values);
    for (const empty of ['', '[]', ' [ ]\n']) expect(await read('a.json', empty)).toEqual([]);
  });

  test('agrees with JSON.parse on lines of a repeated shape, whole or damaged', async () => {
    const leaf = fc.oneof(
      fc.string({ unit: 'grapheme', maxLength: 20 }).map((text) => JSON.stringify(text)),
      fc.stringMatching(/^-?[0-9]{0,15}(\.[0-9]{0,18})?([eE][+-]?[0-9]{0,2})?$/),
      fc.stringMatching(/^-?[0-9]{1,7}\.[0-9]{1,8}$/),
      fc.constantFrom(
        'true',
        'false',
        'null',
        'nul',
        '-0',
        '0',
        '-01',
        '999999999',
        '4294967297',
        '" !"',
        '[]',
        '{"a":1}',
        '"\\x"',
        '"\\\\"',
        '"\\u00e9\\""',
        '"\t"',
        '"a',
      ),
    );
    const name = fc.constantFrom(
      'b',
      'é',
      'a',
      '1',
      '__proto__',
      '\\u005f_proto__',
      '\\"}; throw 1; //',
      'values[0]',
      'long `é'.repeat(500),
      '${x}',
    );
    const sample = fc.constantFrom('1', '"x"', '2.5');
    const line = fc.tuple(leaf, leaf, fc.constantFrom('', '', '', '', ' ', ',', '}'));
    await fc.assert(
      fc.asyncProperty(
        name,
        sample,
        sample,
        fc.array(line, { minLength: 30, maxLength: 60 }),
        async (key, x, y, cells) => {
          const texts = [[x, y, ''], ...cells].map(([a, b, after]) => `{"a": ${a},"${key}":{"c":[${b}]}}${after}`);
          const expected = texts.flatMap((text) => {
            try {
              return [JSON.parse(text)];
            } catch {
              return [];
            }
          });
          const { records, dead } = await readAll(save('a.jsonl', texts.join('\n')), { onBadRecord: 'dead-letter' });
          expect(records).toStrictEqual(expected);
          expect(dead).toHaveLength(texts.length - expected.length);
        },
      ),
      { seed: Number(process.env.SEED ?? 6), numRuns: Number(process.env.RUNS ?? 60) },
    );
  });

  test('never rounds a large integer', async () => {
    const text = '{"id":9007199254740993,"in":[{"x":-12345678901234567890}],"s":"\\" 12345678901234567890","n":5}\n';
    expect(await read('a.jsonl', text)).toEqual([
      { id: 9007199254740993n, in: [{ x: -12345678901234567890n }], s: '" 12345678901234567890', n: 5 },
    ]);
    const [first, second] = await read('a.jsonl', text + text);
    expect(second).toEqual(first);
    expect(await read('a.jsonl', text + text, { columns: { id: 'string' } })).toEqual(
      Array(2).fill({ id: '9007199254740993' }),
    );
    expect(await failure(read('a.jsonl', text, { columns: { id: 'number' } }))).toMatch(
      /line 1, column "id".*'string'/,
    );
  });

  test('names the line and column of a syntax error', async () => {
    expect(await failure(read('a.jsonl', '{"a":1}\r\n\r\n{"é":x}\r\n'))).toMatch(
      /^BAD_RECORD: .*a.jsonl, line 3, column 6:/,
    );
    expect(await failure(read('a.json', '[\n {"a":1},\n {"a":1,\n  "b" 2}\n]'))).toMatch(/line 4, column 7:/);
  });

  test('shows the fields of a record that lacks a column', async () => {
    const message = await failure(read('a.jsonl', '{"a":1,"b":2}\n', { columns: { c: 'number' } }));
    expect(message).toMatch(/line 1, column "c".*"a", "b"/);
    const columns = { A: 'number', c: 'number?', toString: 'string?' };
    expect(await read('a.jsonl', '{"a":1}\n', { columns })).toEqual([{ A: 1 }]);
  });

  test('makes dead letters of bad records and goes on', async () => {
    const options = { onBadRecord: 'dead-letter', columns: { a: 'number' } };
    for (const [name, text] of [
      ['a.log', 'started\n{"a":1}\n{"a":null}\n{"a":2}'],
      ['a.json', '[started,\n{"a":1},\n{"a":null},\n{"a":2}]'],
    ]) {
      const { records, dead } = await readAll(save(name, text), options);
      expect(records).toEqual([{ a: 1 }, { a: 2 }]);
      expect(dead.map(({ record }) => record)).toEqual(['started', '{"a":null}']);
      expect(dead[1].message).toMatch(/line 3, column "a"/);
    }
  });

  test.each(['[{"a":1},{"a":', '[{"a":1}', '[{"a":1} {"a":2}]', '[{"a":1}] x'])(
    'refuses the broken array %s even when making dead letters',
    async (text) => {
      expect(await failure(read('a.json', text, { onBadRecord: 'dead-letter' }))).toMatch(
        /^BAD_FILE: .*line 1, column/,
      );
    },
  );
});
