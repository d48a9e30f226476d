import { appendFileSync, copyFileSync, existsSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { fileSource } from '../../../runtime/connectors/files/file-source.js';
import { readFile } from '../../../runtime/connectors/files/read-file.js';
import { failure, newFolder, readAll, save } from './drive.js';

const { signal } = new AbortController();

/** Each batch with its dead letters, read in chunks of the given size. */
async function batches(path, position, options, chunkBytes) {
  const all = [];
  const dead = [];
  const context = { signal, deadLetter: (_, error) => dead.push(error.message) };
  for await (const batch of readFile(path, structuredClone(position), { options, context, chunkBytes })) {
    all.push({ ...batch, dead: dead.splice(0) });
  }
  return all;
}
const outcome = (all) => ({ records: all.flatMap(({ records }) => records), dead: all.flatMap(({ dead }) => dead) });

const quote = (text) => `"${text.replaceAll('"', '""')}"`;
const FORMATS = {
  csv: (rows, end) =>
    [`Title${end}`, 's;n', ...rows.map(({ s, n }) => `${quote(s)};${String(n).replace('.', ',')}`)].join(end),
  jsonl: (rows, end) => rows.map((row) => JSON.stringify(row)).join(end),
  json: (rows, end) => JSON.stringify(rows, null, 1).replaceAll('\n', end),
};

describe('resuming', () => {
  test.each(Object.keys(FORMATS))(
    'gives the same %s records and errors at any chunk size and from every position',
    async (format) => {
      const file = fc.record({
        rows: fc.array(
          fc.record({
            s: fc
              .array(fc.constantFrom(...'ab,;"\\\n\r]{ ', 'cé', 'd€d', 'e😀'), { maxLength: 6 })
              .map((parts) => `x${parts.join('')}`),
            n: fc.oneof(fc.integer(), fc.constantFrom(0.5, 'bad')),
          }),
          { minLength: 1, maxLength: 7 },
        ),
        end: fc.constantFrom('\n', '\r\n', '\r'),
        finalEnd: fc.boolean(),
        encoding: fc.constantFrom('utf8', 'utf16le', 'utf16be', 'cp1252', 'gb18030'),
        addBOM: fc.boolean(),
        gzip: fc.boolean(),
        chunkBytes: fc.integer({ min: 1, max: 60 }),
      });
      await fc.assert(
        fc.asyncProperty(file, async ({ rows, end, finalEnd, encoding, addBOM, gzip, chunkBytes }) => {
          if (encoding === 'cp1252') rows = rows.map(({ s, n }) => ({ s: s.replaceAll('😀', ''), n }));

          const bytes = iconv.encode(FORMATS[format](rows, end) + (finalEnd ? end : ''), encoding, { addBOM });
          const path = save(`a.${format}`, gzip ? gzipSync(bytes) : bytes);
          const columns = { s: 'string', n: 'number' };
          const options = {
            columns,
            onBadRecord: 'dead-letter',
            encoding: encoding === 'gb18030' ? encoding : undefined,
          };
          const whole = outcome(await batches(path, undefined, options));
          expect(whole.records).toEqual(rows.filter(({ n }) => n !== 'bad'));
          expect(whole.dead).toHaveLength(rows.length - whole.records.length);
          const cut = await batches(path, undefined, options, chunkBytes);
          expect(outcome(cut)).toEqual(whole);
          for (const [i, { position }] of cut.entries()) {
            expect(outcome([...cut.slice(0, i + 1), ...(await batches(path, position, options))])).toEqual(whole);
          }
        }),
        { seed: Number(process.env.SEED ?? 6), numRuns: Number(process.env.RUNS ?? 30) },
      );
    },
  );

  test.each([
    ['a.csv', 'n\n1\n', 'n\n1\n2\n'],
    ['a.csv', 'n\n1', 'n\n1\r\n2'],
    ['a.jsonl', '{"n":1}', '{"n":1}\n{"n":2}'],
    ['a.json', '[\n {"n":1}\n]\n', '[\n {"n":1},\n {"n":2}\n]\n'],
    ['a.csv.gz', gzipSync('n\n1\n'), Buffer.concat([gzipSync('n\n1\n'), gzipSync('2\n')])],
  ])('gives nothing twice from an ended %s, and then what is added (%#)', async (name, before, after) => {
    const path = save(name, before);
    const options = { columns: { n: 'number' } };
    const { positions } = await readAll(path, options);
    expect((await readAll(path, options, positions)).records).toEqual([]);
    copyFileSync(path, `${path}.copy`);
    renameSync(`${path}.copy`, path);
    expect((await readAll(path, options, positions)).records).toEqual([]);
    writeFileSync(path, after);
    expect((await readAll(path, options, positions)).records).toEqual([{ n: 2 }]);
  });

  test('keeps the decimal mark, the day order and the encoding', async () => {
    const path = save('a.csv', Buffer.from('n;t;s\n0,5;13/01/2001;café\n', 'latin1'));
    const options = { columns: { n: 'number', t: 'timestamp', s: 'string' } };
    const { positions } = await readAll(path, options);
    appendFileSync(path, '1.234;01/02/2001;ÅÄÖ\n', 'latin1');
    expect((await readAll(path, options, positions)).records).toEqual([{ n: 1234, t: Date.UTC(2001, 1, 1), s: 'ÅÄÖ' }]);
  });

  const long = `n\n${'1\n'.repeat(9000)}2`;
  test.each([
    ['cut', long.slice(0, 100)],
    ['emptied', ''],
    ['changed at its start', long.replace('1', '7')],
    ['changed at its end', `${long.replace('2', '7')}\n3\n`],
    ['written on in its last row', `${long}5\n`],
  ])('fails for a file that was %s', async (_, changed) => {
    for (const pack of [(text) => text, gzipSync]) {
      const path = save('a.csv', pack(long));
      const { positions } = await readAll(path);
      writeFileSync(path, pack(changed));
      expect(await failure(readAll(path, {}, positions))).toContain(`SOURCE_CANNOT_RESUME: ${path} `);
    }
  });

  test('fails when a file is overwritten while it is read', async () => {
    const path = save('a.jsonl', `1${' '.repeat(98)}\n`.repeat(20_000));
    const reading = fileSource('s', path).definition.read(path, undefined, { signal });
    await reading.next();
    writeFileSync(path, `2${' '.repeat(98)}\n`.repeat(20_000));
    const readOn = async () => {
      for await (const { records } of reading) expect(records).not.toContain(2);
    };
    expect(await failure(readOn())).toMatch(/^SOURCE_CANNOT_RESUME/);
  });

  test.runIf(existsSync('/proc/self/fd'))('keeps few files open however many splits are', async () => {
    const folder = newFolder();
    for (let n = 0; n < 300; n++) save(`${n}.jsonl`, n % 2 ? `${n}\n` : gzipSync(`${n}\n`), folder);
    const { definition } = fileSource('s', folder);
    const openFiles = () => readdirSync('/proc/self/fd').length;
    const before = openFiles();
    const readers = (await definition.splits({ signal })).map((split) => definition.read(split, undefined, { signal }));
    const first = await Promise.all(readers.map((reader) => reader.next()));
    expect(first.flatMap(({ value }) => value.records)).toEqual([...Array(300).keys()]);
    expect(openFiles() - before).toBeLessThanOrEqual(40);
    await Promise.all(readers.map((reader) => reader.return()));
    expect(openFiles()).toBeLessThanOrEqual(before);
  });
});

describe('finding files', () => {
  const folder = join(newFolder(), 'Mes données [old] (2)');
  const data = ['a (1).csv', 'b2.CSV', 'b10.csv', 'c.jsonl', 'sub/d.csv'];
  for (const name of [...data, '.hidden.csv', '~$a.csv', 'README.md', 'e.csv.part']) save(name, '', folder);
  const found = async (...patterns) => {
    const { definition } = fileSource(
      's',
      patterns.map((pattern) => join(folder, pattern)),
    );
    return (await definition.splits({ signal })).map((path) => path.slice(folder.length + 1));
  };

  test('takes the data files of a folder, in natural order', async () => expect(await found('')).toEqual(data));

  test('matches globs, with the extension in either case, and each file once', async () => {
    expect(await found('*.csv', 'b10.csv')).toEqual(data.slice(0, 3));
    expect(await found('**/d.{csv,tsv}', '* (1).csv')).toEqual(['sub/d.csv', 'a (1).csv']);
  });

  test.each(['missing.csv', '*.tsv', 'no/such/*.csv'])(
    'shows what is there when %s matches nothing',
    async (pattern) => {
      expect(await failure(found('c.jsonl', pattern))).toMatch(
        /^FILE_NOT_FOUND: Source "s" finds no file at .* holds .*"b2.CSV"/,
      );
    },
  );
});

test('refuses wrong options, naming them', async () => {
  for (const options of [
    { folow: true },
    { format: 'xml' },
    { delimiter: ';;' },
    { timeZone: 'Mars' },
    { columns: { a: 'int' } },
    { columns: {} },
    { follow: 1 },
  ]) {
    expect(() => fileSource('s', 'a.csv', options)).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
  }
  expect(() => fileSource('s', [])).toThrow(/paths of source "s"/);
  expect(await failure(readAll('a.csv', { encoding: 'klingon' }))).toMatch(/^BAD_OPTION: encoding/);
});
