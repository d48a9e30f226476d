import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { DiskFolder } from '../../dist/runtime/checkpoint/folder/disk-folder.js';
import { KeyBuffer } from '../../dist/runtime/codec/key.js';
import { importLines } from '../../dist/runtime/portable/import/import-lines.js';
import { KeyRegister } from '../../dist/runtime/portable/import/key-register.js';
import { graphOf } from '../../dist/runtime/platform/app/app-graph.js';
import { SimulatedPlatform } from '../../dist/runtime/testing/simulated-platform.js';
import { filesIn, launch, newFolder, range } from '../checkpoint/drive.js';
import { inProcess } from '../cli/in-process.js';
import app, { account, counter } from './apps/shop.js';
import { exported, imported, keyLinesOf, refused, scanned, SHOP, tryImport } from './commands.js';

const count = (key: unknown, value: unknown = 1) => JSON.stringify({ actor: 'counter', key, state: { count: value } });
const ofAda = (fields: string) => `{"actor":"account","key":"ada",${fields}}`;
const balance = (json: string) => ofAda(`"state":{"balance":${json}}`);

test('seeds value states from lines alone, and says what it has assumed', async () => {
  const { to, stderr } = await tryImport(`${count('a', 5)}\n${count(7, [1])}`);
  expect(stderr).toContain('each of its states ("count") is a value state of version 1');
  const system = await launch({ restoreFrom: to }, app);
  expect(Object.fromEntries(await scanned(system, counter))).toEqual({ a: { count: 5 }, 7: { count: [1] } });
});

test('takes kinds, versions and TTLs from the app, and counts a TTL from the import unless it is stamped', async () => {
  const timers = [{ domain: 'processing', timestamp: '2200-01-01T01:00+0100', tag: 'bill', everyMs: 1000 }];
  const lines = [
    { actor: 'account', key: 'ada', state: { balance: 5, orders: ['new'], cart: { tea: 2, $$off: null } }, timers },
    { actor: 'account', key: 'bo', state: { orders: ['old', 'new'] }, stamps: { orders: ['2001-01-01', 8e12] } },
    { type: 'thread', actor: 'account', state: { rates: { euro: 1.1 } } },
  ];
  const restoreFrom = await imported(lines.map((line) => JSON.stringify(line)).join('\n'), '--app', SHOP);
  const system = await launch({ restoreFrom, threads: 2 }, app);
  const cart = new Map(Object.entries({ tea: 2, $off: null }));
  expect(await system.state(account, 'ada')).toEqual({ balance: 5, orders: ['new'], cart });
  expect((await system.state(account, 'bo')).orders).toEqual(['new']);
  expect(await system.ask(account, 'ada', {})).toEqual({
    euro: 1.1,
    timers: [{ domain: 'processing', timestamp: Date.UTC(2200, 0), tag: 'bill' }],
  });
  for (const key of range(8)) expect((await system.ask(account, key, {})).euro).toBe(1.1);
});

test('a declared version is migrated, and a second import is applied to a dir that has had the first', async () => {
  const dir = newFolder();
  const head = '{"type":"export","version":1,"job":"j"}\n{"type":"end"}';
  const declaration = '{"type":"actor","name":"account","states":[{"name":"balance","kind":"value"}]}';
  for (const euros of [1, 2]) {
    const restoreFrom = await imported([head, declaration, balance(String(euros))].join('\n'), '--app', SHOP);
    const system = await launch({ dir, restoreFrom }, app);
    expect((await system.state(account, 'ada')).balance).toBe(100 * euros);
    await system.stop();
  }
});

const timer = (fields: string) => ofAda(`"timers":[{${fields}}]`);
const split = '{"type":"split","source":"s","split":"p","position":1}';

test.each([
  [count('first'), 'Key "first" of actor "counter" is also on line 1'],
  ['{"actor":"counter","key":"b",}', 'not valid JSON'],
  ['{"actor":"counter","key":"b"', 'Its object does not end'],
  ['counter,b,1', 'A JSON object must begin here'],
  ['{"actor":"counter","key":"b","key":"c"}', 'the name "key" twice'],
  ['{"actor":"counter","key":"b","stat":{}}', 'no field "stat"'],
  ['{"key":"b"}', 'actor must be text, but it is missing'],
  ['{"actor":"countr","key":"b"}', 'There is no actor "countr". There are: "counter", "account"'],
  ['{"type":"kye"}', 'type must be one of'],
  ['{"type":"export","version":1}', 'must be the first'],
  ['{"type":"actor","name":"counter"}', 'declared after a line that uses it'],
  ['{"type":"actor","name":"account","states":[{"name":"cart","kind":"list"}]}', 'this app declares it as map state'],
  ['{"type":"actor","name":"new","states":[{"name":"a","kind":"set"}]}', 'states[0].kind must be'],
  ['{"type":"thread","actor":"account","state":{"balance":1}}', 'belongs in a line with a key'],
  ['{"type":"thread","actor":"account","thread":1}', 'thread must be a whole number from 0 to 0'],
  [`${split} ${split}`, 'Split "p" of source "s" is given twice'],
  ['{"actor":"counter","key":"b","continues":true}', 'the line before is not of that key'],
  ['{"actor":"counter","key":"first","continues":true,"state":{"count":2}}', 'state.count is given twice'],
  ['{"actor":"counter","key":"b","timers":[{"domain":"event","timestamp":1}]}', 'has no onTimer'],
  [count(null), 'key must be text or a number'],
  [count('\ud800'), 'half of a surrogate pair'],
  [count('k'.repeat(1025)), 'at most 1,024 bytes'],
  [ofAda('"state":{"balanse":1}'), 'There is no state "balanse" of actor "account"'],
  [ofAda('"state":{"orders":{"a":1}}'), 'state.orders is of kind list, so it must be an array'],
  [ofAda('"state":{"orders":[1,null]}'), 'state.orders[1] is null'],
  [ofAda('"state":{"cart":[1]}'), 'state.cart is of kind map'],
  [ofAda('"state":{"cart":{"$map":[[1,1],[1,2]]}}'), 'state.cart.get(1) is given twice'],
  [ofAda('"state":{"cart":{"$map":[[true,1]]}}'), 'A key of state.cart must be text or a number'],
  [ofAda('"state":{"rates":{}}'), 'belongs in a line of type "thread"'],
  [ofAda('"state":{"orders":[1]},"stamps":{"orders":[1,2]}'), '2 stamps for 1 items'],
  [ofAda('"stamps":{"cart":1}'), 'has no TTL'],
  [ofAda('"waiting":[{"timestamp":1,"message":1}]'), "Only an actor with order: 'event-time'"],
  [timer('"domain":"event","timestamp":1.5'), 'timers[0].timestamp must be whole epoch milliseconds'],
  [timer('"domain":"event","timestamp":"2025-03-01 12:00"'), 'a time with its zone'],
  [timer('"domain":"event","timestamp":1,"tag":"a","everyMs":5'), 'only for a timer in processing time'],
  [balance('12345678901234567890'), 'would be rounded'],
  [balance('1e999'), 'too large'],
  [balance('NaN'), 'Write NaN as {"$number":"NaN"}'],
  [
    balance('{"a":[{"$ref":1}]}'),
    'state.balance.a[0] has "$ref", which names no type here. If it is a field of yours, write "$$ref"',
  ],
  [balance('{"$bigint":"1","cents":2}'), 'must stand alone'],
  [balance('{"$bigint":"1.5"}'), 'must be digits'],
  [balance('{"$date":"2025-02-30"}'), 'must be a time'],
  [balance('{"$Buffer":"not base64!"}'), 'must be base64'],
  [balance('{"$Uint8Array":[256]}'), 'fits its Uint8Array'],
  [balance('{"$class":"Monee"}'), 'registers no class "Monee"'],
  [balance(`${'['.repeat(20_000)}${']'.repeat(20_000)}`), 'nested deeper'],
])('names bad line %#, and writes nothing', async (line, reason) => {
  const said = await refused(`${count('first')}\n\n${line}\n${count('last')}\n`, '--app', SHOP);
  expect(said).toMatch(/state\.jsonl, line 3: .* Nothing was written\.\n/);
  expect(said).toContain(reason);
});

test('refuses an export that is empty, cut short, or of a later version, and a typo in one', async () => {
  const text = await exported(await imported(`${count('a')}\n${count('b')}`));
  expect(await refused('\n')).toContain('is empty');
  expect(await refused(text.replace('{"type":"end"}', ''))).toContain('may have been cut short');
  expect(await refused(gzipSync(text).subarray(0, -12))).toContain('gzip data is damaged or incomplete');
  expect(await refused(text.replace('"version":1', '"version":2,"new":1'))).toContain('Upgrade Keyloom');
  expect(await refused(text.replace('{"count":1}', '{"cuont":1}'))).toMatch(/line 3: There is no state "cuont"/);
  expect(await refused(text.replace('"actor":"counter"', '"actor":"Counter"'))).toMatch(/line 3: There is no actor/);
});

const LINES = [count('zoë', 'café {crème} "brûlée"'), count('b', { list: [1, 2] })];
const TEXT = `${LINES.join('\n')}\n`;
const utf16 = Buffer.from(`\ufeff${TEXT.replaceAll('\n', '\r\n')}`, 'utf16le');

test.each([
  ['a BOM on each line, and CRLF', LINES.map((line) => `\ufeff${line}\r\n`).join('')],
  ['CR, and no last line break', LINES.join('\r')],
  ['UTF-16', utf16],
  ['UTF-16, big-endian', Buffer.from(utf16).swap16()],
  ['gzipped UTF-16', gzipSync(utf16)],
  ['Windows-1252', Buffer.from(TEXT, 'latin1')],
  ['comments and blank lines', `# Seeds\n\n  ${LINES[0]} // Ours\n \n${LINES[1]}\n\x1a`],
  ['objects over several lines', LINES.map((line) => JSON.stringify(JSON.parse(line), null, 2)).join('\n')],
  [
    'an array',
    JSON.stringify(
      LINES.map((line) => JSON.parse(line)),
      null,
      '\t',
    ),
  ],
])('reads a file with %s', async (_form, content) => {
  expect(keyLinesOf(await exported(await imported(content))).sort()).toEqual(LINES.toSorted());
});

test('counts lines rightly where a CRLF straddles two reads, and names one that is not in the encoding', async () => {
  const first = count('zoë').padEnd(2 ** 16 - 2);
  expect(await refused(`${first}\r\n${count('zoë')}`)).toContain('line 2: Key "zoë"');
  const mixed = Buffer.concat([Buffer.from(`\ufeff${count('a')}\n`), Buffer.from(count('zoë'), 'latin1')]);
  expect(await refused(mixed)).toContain('line 2: The text is not UTF-8');
});

test('finds the first repeated key although the keys do not fit in memory', async () => {
  const register = new KeyRegister(new DiskFolder(newFolder()), 500);
  const key = new KeyBuffer();
  for (const line of range(3000)) register.add(line % 2, key.setText(`k${line >> 1}`), line);
  for (const [at, n] of [1400, 3, 700].entries()) register.add(1, key.setText(`k${n}`), 3000 + at);
  expect(await register.findDuplicate(() => {})).toEqual({ actor: 1, key: 'k1400', firstLine: 2801, line: 3000 });
  await register.file.log.close();
});

test('leaves a folder that is not empty as it is, and none of its own files on a full disk', async () => {
  const folder = newFolder();
  const path = join(folder, 'state.jsonl');
  writeFileSync(path, TEXT);
  expect((await inProcess(['import', path, '--to', folder])).stderr).toContain('is not empty');
  expect(filesIn(folder)).toEqual(['state.jsonl']);

  const platform = new SimulatedPlatform(1, 0, () => graphOf(app, {}, undefined));
  const target = platform.folder('savepoint');
  const onProgress = (_share, activity) => (platform.disk.failureRate = activity === 'Checking keys' ? 1 : 0);
  const importing = importLines({ path, name: path }, target, { id: 'a', now: 0, onProgress, warn() {} });
  await expect(importing).rejects.toMatchObject({ code: 'DISK_FULL' });
  expect(target.list()).toEqual([]);
});
