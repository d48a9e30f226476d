import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { request } from 'node:http';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { start } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { expect, onTestFinished, test } from 'vitest';
import { acceptsHost, urlOf } from '../../runtime/observe/address.js';
import { runNode } from '../host/run-node.js';
import { keyloomError } from '../host/systems.js';
import app, { ODD, odd, worker } from './apps/trouble.js';
import { served } from './served.js';

/** Unlike `fetch`, it sends the path and the Host header as they are. */
async function codeOf(url: string, options: { path?: string; method?: string; host?: string }) {
  const { host, ...rest } = options;
  const [response] = await once(request(url, { ...rest, headers: host ? { host } : {} }).end(), 'response');
  response.resume();
  return response.statusCode;
}

test('the server is on loopback, read-only, and serves only its own names and files', async () => {
  const { system, get } = await served();
  const url = system.dashboardUrl!;
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  for (const path of [
    '/',
    '/metrics',
    '/healthz',
    '/api/overview',
    '/api/state?actor=worker&key=k',
    '/client/main.js',
  ]) {
    for (const host of ['localhost', 'LOCALHOST:1234', '127.0.0.1:80', '[::1]:9'])
      expect(await codeOf(url, { path, host }), host + path).toBe(200);
    for (const host of ['shop.example', 'localhost.example', '127.0.0.1.example:80', 'localhost:1@a.example'])
      expect(await codeOf(url, { path, host }), host + path).toBe(403);
    expect(await codeOf(url, { path, method: 'HEAD' })).toBe(200);
    for (const method of ['POST', 'PUT', 'DELETE']) expect(await codeOf(url, { path, method })).toBe(405);
  }
  for (const path of [
    '/nothing',
    '/client/none.js',
    '/server.js',
    '/client/../server.js',
    '/client/%2e%2e/server.js',
    '//',
    '/%',
  ])
    expect(await codeOf(url, { path }), path).toBe(404);
  expect((await get('/')).headers.get('content-security-policy')).toMatch(/^default-src 'none';(?!.*unsafe)/);
});

test('a server that is bound beyond loopback takes any name, and its URL is one that can be opened', () => {
  const bound = (address: string) => ({ address, port: 80, family: '' });
  expect(acceptsHost('shop.example', bound('0.0.0.0'), '0.0.0.0')).toBe(true);
  expect(acceptsHost('shop.example', bound('::1'), '::1')).toBe(false);
  expect(acceptsHost('mybox:80', bound('127.0.1.1'), 'MyBox')).toBe(true);
  expect(['0.0.0.0', '::1'].map(bound).map(urlOf)).toEqual(['http://127.0.0.1:80', 'http://[::1]:80']);
});

test('a look-up shows state of any kind as text, creates no key, and refuses what it cannot find', async () => {
  await using system = await startTest(app, { dashboard: { port: 0 } });
  const lookUp = async (query: Record<string, string>) => {
    const response = await fetch(`${system.dashboardUrl}/api/state?${new URLSearchParams(query)}`);
    return [response.status, await response.json()];
  };
  const timers = { total: 0, earliest: [] };
  system.send(odd, ODD, [10n, new Date(0), '\u202e']);
  expect(await lookUp({ actor: ODD, key: ODD })).toEqual([
    200,
    { states: [{ name: ODD, value: expect.stringContaining("[ 10n, 1970-01-01T00:00:00.000Z, '\\u202e' ]") }], timers },
  ]);
  expect(await lookUp({ actor: 'worker', key: '' })).toEqual([
    200,
    { states: [{ name: 'count', value: '0' }], timers },
  ]);
  expect((await system.metrics()).actors.worker).toMatchObject({ keys: 0, messages: 0 });
  expect(await lookUp({ actor: 'nobody', key: 'k' })).toEqual([404, { error: 'The app has no actor "nobody".' }]);
  expect(await lookUp({ actor: 'worker' })).toEqual([400, { error: 'Give an actor and a key.' }]);
  expect(await lookUp({ actor: 'worker', key: 'k'.repeat(1025) })).toEqual([
    400,
    { error: expect.stringContaining('1,024') },
  ]);
});

test('a port in use is named, and leaves the folder free; a stop frees the port', async () => {
  const dir = mkdtempSync(join(tmpdir(), 'keyloom-observe-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const other = createServer().listen(0, '127.0.0.1');
  await once(other, 'listening');
  const { port } = other.address();
  const options = { threads: 1, dir, dashboard: { port } };
  await expect(start(app, options)).rejects.toEqual(keyloomError('PORT_IN_USE', `port ${port}`, 'another port'));
  await once(other.close(), 'close');
  await expect(start(app, { ...options, restoreFrom: 99 })).rejects.toThrow(/99/);
  for (let round = 1; round <= 2; round++) {
    await using system = await start(app, options);
    await system.ask(worker, 'k', 'count');
    expect(await codeOf(system.dashboardUrl!, { path: '/healthz' })).toBe(200);
  }
});

test('the process ends after stop, although a client keeps its connection open', async () => {
  const script = `import { once } from 'node:events';
    import { connect } from 'node:net';
    import { start } from 'keyloom';
    import app from './tests/observe/apps/trouble.js';
    const system = await start(app, { threads: 1, dashboard: { port: 0 } });
    const socket = connect(new URL(system.dashboardUrl).port, '127.0.0.1').on('error', () => {});
    socket.write('GET /healthz HTTP/1.1\\r\\nHost: localhost\\r\\n\\r\\nGET /unfinished');
    console.log(String(await once(socket, 'data')).split('\\r')[0]);
    await system.stop();`;
  expect(await runNode(['--input-type=module', '--eval', script])).toEqual({
    code: 0,
    stdout: 'HTTP/1.1 200 OK\n',
    stderr: '',
  });
});

test.each([
  [8080, 'must be an object'],
  [{}, 'dashboard.port must be a whole number from 0 to 65535'],
  [{ port: '80' }, 'dashboard.port'],
  [{ port: 65_536 }, 'dashboard.port'],
  [{ port: 0, host: '' }, 'dashboard.host'],
  [{ port: 0, hots: 'a' }, 'no option "hots"'],
])('start refuses dashboard: %j', async (dashboard, text) => {
  await expect(start(app, { dashboard })).rejects.toEqual(keyloomError('BAD_OPTION', text));
});

test('without the option there is no URL', async () => {
  await using system = await startTest(app);
  expect(system.dashboardUrl).toBeUndefined();
});
