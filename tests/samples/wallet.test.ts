import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import app, { wallet } from '../../samples/services/wallet.js';
import { startSample, temporaryFolder } from './start-sample.js';

async function serve(dir: string) {
  const args = ['--import', 'tsx', 'samples/services/wallet.ts', '--port', '0', '--dir', dir];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  const exited = once(child, 'exit');
  const [line] = await Promise.race([once(child.stdout, 'data'), exited]);
  const [origin] = /http:\/\/127\.0\.0\.1:\d+/.exec(String(line))!;
  async function request(method: string, path: string, body?: string) {
    const response = await fetch(`${origin}/wallets/${path}`, { method, body });
    return { http: response.status, ...(await response.json()) };
  }
  const pay = (owner: string, id: string | number, cents: unknown) =>
    request('PUT', `${owner}/payments/${id}`, JSON.stringify({ cents }));
  return { child, exited, request, pay };
}

test('over HTTP, no wallet is overdrawn, and every confirmed payment outlives a SIGKILL and counts once', async () => {
  const dir = temporaryFolder();
  const first = await serve(dir);
  expect(await first.pay('ada', 'salary', 1000)).toEqual({ http: 200, status: 'ok', balanceCents: 1000 });
  const rush = await Promise.all(Array.from({ length: 20 }, (_, order) => first.pay('ada', order, -300)));
  expect(rush.map(({ http }) => http).sort()).toEqual([200, 200, 200, ...Array(17).fill(402)]);
  const refused = await Promise.all([
    first.pay('ada', 'salary', 2000),
    first.pay('ada', 'huge', Number.MAX_SAFE_INTEGER),
    first.pay('ada', 'half', 0.5),
    first.request('PUT', 'ada/payments/null', 'null'),
    first.request('PUT', 'ada/payments/long', `{"cents": 1}${' '.repeat(100_000)}`),
    first.request('DELETE', 'ada'),
    first.request('GET', 'ada/secrets'),
  ]);
  expect(refused.map(({ http }) => http)).toEqual([409, 422, 400, 400, 400, 405, 404]);

  const confirmed = new Map<number, object>();
  let sent = 0;
  async function payUntilKilled() {
    for (;;) {
      const id = sent++;
      confirmed.set(id, await first.pay('bob', id, 1));
      if (confirmed.size === 100) first.child.kill('SIGKILL');
    }
  }
  await Promise.allSettled(Array.from({ length: 8 }, payUntilKilled));
  expect(await first.exited).toEqual([null, 'SIGKILL']);

  const second = await serve(dir);
  expect((await second.request('GET', 'ada')).balanceCents).toBe(100);
  expect((await second.request('GET', 'bob')).balanceCents).toBeGreaterThanOrEqual(confirmed.size);
  const again = await Promise.all(Array.from({ length: sent }, (_, id) => second.pay('bob', id, 1)));
  for (const [id, answer] of confirmed) expect(again[id]).toEqual(answer);
  expect((await second.request('GET', 'bob')).balanceCents).toBe(sent);
  second.child.kill('SIGTERM');
  expect(await second.exited).toEqual([0, null]);
});

test('a wallet remembers the outcome of a payment for a day', async () => {
  const system = await startSample(app);
  const pay = async () => (await system.ask(wallet, 'ada', { kind: 'pay', id: 'gift', cents: 5 })).balanceCents;
  await pay();
  await system.advanceClock('23h');
  expect(await pay()).toBe(5);
  await system.advanceClock('1h');
  expect(await pay()).toBe(10);
});
