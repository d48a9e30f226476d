/** What keyloom/kafka does before it connects. The rest needs a broker: see `npm run test:kafka`. */
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { inspect } from 'node:util';
import { kafkaSink, kafkaSource } from 'keyloom/kafka';
import { describe, expect, test } from 'vitest';
import { newFolder } from '../../checkpoint/drive.js';
import { runNode } from '../../host/run-node.js';
import { keyloomError } from '../../host/systems.js';

const SECRET = 'hunter2';
const GOOD = { brokers: 'broker.invalid:9092', topic: 'orders' };

function refusalOf(define: () => unknown) {
  try {
    define();
  } catch (error) {
    return error;
  }
}

describe('without the peer', () => {
  function project() {
    const modules = join(newFolder(), 'node_modules');
    for (const name of ['dist', 'package.json']) cpSync(name, join(modules, 'keyloom', name), { recursive: true });
    for (const name of Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).dependencies)) {
      mkdirSync(dirname(join(modules, name)), { recursive: true });
      symlinkSync(resolve('node_modules', name), join(modules, name), 'junction');
    }
    return dirname(modules);
  }

  test.each([
    ['import', 'main.mjs', `import 'keyloom'; console.log('loaded'); await import('keyloom/kafka');`],
    ['require', 'main.cjs', `require('keyloom'); console.log('loaded'); require('keyloom/kafka');`],
  ])('keyloom loads with %s, and keyloom/kafka says what to install', async (_, file, code) => {
    const cwd = project();
    writeFileSync(join(cwd, file), code);
    // A test runner's NODE_PATH could lead to the peer.
    const ended = await runNode([file], { cwd, env: { ...process.env, NODE_PATH: '' } });
    expect(ended).toMatchObject({ code: 1, stdout: 'loaded\n' });
    expect(ended.stderr).toMatch(/npm install @platformatic\/kafka@1\n.*MISSING_PEER/s);
  });

  test('no declaration that an entry of the package leads to needs it', () => {
    const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
    const files = new Set(Object.values(exports).flatMap(({ types }) => (types ? [resolve(types)] : [])));
    const packages = new Set();
    for (const file of files) {
      for (const [, name] of readFileSync(file, 'utf8').matchAll(/(?:from |import\()['"]([^'"]+)['"]/g)) {
        if (name.startsWith('.')) files.add(resolve(dirname(file), name.replace(/\.js$/, '.d.ts')));
        else packages.add(name);
      }
    }
    expect(packages).toContain('node:tls');
    expect(packages).not.toContain('@platformatic/kafka');
  });
});

describe.each([
  ['kafkaSource', kafkaSource],
  ['kafkaSink', kafkaSink],
])('%s', (_, define) => {
  test.each([
    [{ brokers: [] }, 'brokers'],
    [{ brokers: `SASL_SSL://user:${SECRET}@broker.invalid:9092` }, 'no scheme or credentials'],
    [{ brokers: 'broker.invalid:99999' }, 'brokers'],
    [{ topic: 'two words' }, 'the name of a topic'],
    [{ topic: undefined }, 'the name of a topic'],
    [{ password: SECRET }, 'no option "password"'],
    [{ tls: SECRET }, 'tls of'],
    [{ tls: { key: SECRET } }, 'contents of files'],
    [{ tls: { key: 'x', passphrase: [SECRET] } }, 'tls of'],
    [{ sasl: `user:${SECRET}` }, 'sasl of'],
    [{ sasl: { mechanism: SECRET } }, 'sasl.mechanism'],
    [{ sasl: { mechanism: 'PLAIN', username: 'user', password: Buffer.from(SECRET) } }, 'sasl.password'],
    [{ sasl: { mechanism: 'PLAIN', password: SECRET } }, 'sasl.username'],
    [{ sasl: { mechanism: 'OAUTHBEARER', password: SECRET } }, 'no option "password"'],
  ])('refuses %j, and quotes no secret', (options, text) => {
    const error = refusalOf(() => define('orders', { ...GOOD, ...options }));
    expect(error).toEqual(keyloomError('BAD_OPTION', text));
    expect(inspect(error)).not.toContain(SECRET);
  });

  test('gives a definition that can be logged without its secrets', () => {
    const sasl = { mechanism: 'PLAIN', username: 'user', password: SECRET };
    const defined = define('orders', { ...GOOD, brokers: 'a.invalid, [2001:db8::1]:9093', tls: true, sasl });
    expect(inspect(defined, { depth: Infinity, showHidden: true })).not.toContain(SECRET);
  });
});

test.each([
  [kafkaSource, { startFrom: 'yesterday' }, 'BAD_OPTION', 'startFrom'],
  [kafkaSource, { startFrom: new Date(NaN) }, 'BAD_TIMESTAMP', 'startFrom'],
  [kafkaSource, { shard: { index: 2, of: 2 } }, 'BAD_OPTION', 'from 0 to 1'],
  [kafkaSource, { shard: { index: '0', of: 2 } }, 'BAD_OPTION', 'shard.index'],
  [kafkaSource, { decode: 'json' }, 'BAD_OPTION', 'decode'],
  [kafkaSource, { onGap: 'ignore' }, 'BAD_OPTION', 'onGap'],
  [kafkaSource, { discoverEvery: 0 }, 'BAD_DURATION', 'discoverEvery'],
  [kafkaSink, { delivery: 'at-most-once' }, 'BAD_OPTION', 'delivery'],
  [kafkaSink, { key: 'card' }, 'BAD_OPTION', 'key'],
  [kafkaSink, { markerTopic: 'orders' }, 'BAD_OPTION', 'markerTopic'],
])('a wrong option is refused by name (%#)', (define, options, code, text) => {
  expect(refusalOf(() => define('orders', { ...GOOD, ...options }))).toEqual(keyloomError(code, text));
});
