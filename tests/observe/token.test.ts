import { inspect } from 'node:util';
import { startTest } from 'keyloom/testing';
import { expect, test } from 'vitest';
import app from './apps/trouble.js';

const TOKEN = 'open: sésame';
const basic = (pair: string) => `Basic ${Buffer.from(pair).toString('base64')}`;
const bearer = (token: string) => `Bearer ${Buffer.from(token).toString('latin1')}`;

test('every path but /metrics and /healthz needs the token, and no answer holds it', async () => {
  await using system = await startTest(app, { dashboard: { port: 0, token: TOKEN } });
  const codeOf = async (path: string, authorization?: string) => {
    const response = await fetch(system.dashboardUrl + path, { headers: authorization ? { authorization } : {} });
    expect((await response.text()) + inspect(response.headers)).not.toContain('open:');
    if (response.status === 401) expect(response.headers.get('www-authenticate')).toMatch(/^Basic /);
    return response.status;
  };
  const wrong = [
    undefined,
    'Bearer',
    bearer(TOKEN.slice(0, -1)),
    bearer(`${TOKEN}!`),
    basic(`${TOKEN}:`),
    basic('ada:'),
    'Basic !',
  ];
  for (const path of ['/', '/client/logo.svg', '/api/overview', '/api/state?actor=worker&key=a']) {
    for (const header of wrong) expect(await codeOf(path, header), `${path} with ${header}`).toBe(401);
    for (const header of [bearer(TOKEN), basic(`ada:${TOKEN}`), basic(`:${TOKEN}`)])
      expect(await codeOf(path, header)).toBe(200);
  }
  for (const path of ['/nothing', '/metrics/more', '/api/overview?/metrics']) expect(await codeOf(path)).toBe(401);
  for (const path of ['/metrics', '/healthz', '/healthz?probe']) expect(await codeOf(path)).toBe(200);
  expect(system.dashboardUrl + inspect(await system.metrics(), { depth: null })).not.toContain('open:');
});

test.each(['', 'secret\n', ' secret', 123_456, ['secret'], null])(
  'refuses the token %j without repeating it',
  async (token) => {
    const error = await startTest(app, { dashboard: { port: 0, token } }).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'BAD_OPTION', message: expect.stringContaining('dashboard.token') });
    expect(error.message).not.toMatch(/secret|123/);
  },
);
