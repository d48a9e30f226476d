/** The order service as a real process, with the provider's ledger outside it. ORDERS_SEED and ORDERS_KILLS vary the kills. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { Random } from '../../runtime/testing/random.js';
import { mockProvider } from '../../samples/services/orders/provider.js';
import { newFolder, range } from '../checkpoint/drive.js';

const ROOT = join(import.meta.dirname, '../..');
const SEED = Number(process.env.ORDERS_SEED ?? 1);
const KILLS = Number(process.env.ORDERS_KILLS ?? 14);
const CLIENTS = 12;
/** The last is never delivered. */
const SKUS = ['tea', 'mug', 'pot', 'rare'];
const PATIENTLY = { timeout: 60_000, interval: 100 };

/** The sample as JavaScript, which starts several times faster than through tsx. */
function compileService() {
  const [source, folder] = [join(ROOT, 'samples/services/orders'), realpathSync(newFolder())];
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/keyloom'), 'junction');
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  for (const name of readdirSync(source)) {
    const { code } = transformSync(readFileSync(join(source, name), 'utf8'), { loader: 'ts' });
    writeFileSync(join(folder, name.replace(/ts$/, 'js')), code);
  }
  return join(folder, 'server.js');
}

async function serve(program, options) {
  const child = spawn(process.execPath, [program, '--port', '0', ...options.map(String)]);
  onTestFinished(() => void child.kill('SIGKILL'));
  let complaints = '';
  child.stderr.on('data', (text) => (complaints += text));
  const ended = once(child, 'close').then(([code, signal]) => ({ code, signal, complaints }));
  const printed = await Promise.race([once(child.stdout, 'data'), ended.then(JSON.stringify)]);
  const [origin] = /http:\/\/127\.0\.0\.1:\d+/.exec(String(printed)) ?? expect.fail(String(printed));
  /** Undefined if the service was killed before it had answered. */
  async function request(method, path, body?, headers?) {
    if (child.killed) return undefined;
    try {
      const response = await fetch(origin + path, { method, body: JSON.stringify(body), headers });
      return { http: response.status, ...(await response.json()) };
    } catch (error) {
      if (!child.killed) throw error;
    }
  }
  return { child, ended, request };
}

test(
  `orders, stock and charges agree after ${KILLS} SIGKILLs under load, seed ${SEED}`,
  { timeout: 600_000 },
  async () => {
    const [program, dir, random] = [compileService(), newFolder(), new Random(SEED)];
    const charges = [];
    let notice = (_event) => {};
    const provider = await mockProvider((charged) => (charges.push(charged), notice('charge')));
    onTestFinished(provider.close);
    const start = () =>
      serve(program, ['--dir', dir, '--threads', 1 + random.below(3), '--provider', provider.url, '--hold-ms', 2000]);

    const delivered = Object.fromEntries(SKUS.map((sku) => [sku, 0]));
    /** By order: what the service last said of it. */
    const told = new Map();
    /** What had no answer, and is sent again. */
    const unanswered = [];
    let deliveries = 0;

    /** An errand's `run` resolves with whether it had its answers. */
    function newDelivery(sku) {
      const headers = { 'idempotency-key': `delivery-${++deliveries}` };
      delivered[sku] += 30;
      const run = ({ request }) => request('POST', `/stock/${sku}`, { count: 30 }, headers).then(isAnswered);
      return { run, isRepeated: true };
    }

    function newOrder() {
      const id = `o-${told.size}`;
      const wish = { sku: SKUS[random.below(SKUS.length)], count: 1 + random.below(5) };
      const pays = random.below(8) > 0;
      told.set(id, undefined);
      const note = (answer) => isAnswered(answer) && told.set(id, answer);
      const run = async ({ request }) =>
        note(await request('PUT', `/orders/${id}`, wish)) &&
        (!pays || note(await request('PUT', `/orders/${id}/payment`)));
      // Half of the customers never come back, so only the service itself can finish what it began for them.
      return { run, isRepeated: random.below(2) === 0 };
    }

    function isAnswered(answer) {
      if (answer?.http !== 200) expect(answer?.http ?? 503).toBe(503);
      else notice('answer');
      return answer?.http === 200;
    }

    async function client(service) {
      while (!service.child.killed) {
        const isDelivery = random.below(10) === 0;
        const errand = unanswered.shift() ?? (isDelivery ? newDelivery(SKUS[random.below(3)]) : newOrder());
        if (!(await errand.run(service)) && errand.isRepeated) unanswered.push(errand);
      }
    }

    for (const round of range(KILLS)) {
      const service = await start();
      // The worst instant is when the provider has charged and has not yet said so.
      const moment = round % 2 ? 'charge' : 'answer';
      let left = 1 + random.below(moment === 'charge' ? 40 : 160);
      notice = (event) => event === moment && --left === 0 && service.child.kill('SIGKILL');
      await Promise.all(range(CLIENTS).map(() => client(service)));
      expect(await service.ended).toEqual({ code: null, signal: 'SIGKILL', complaints: '' });
      notice = () => {};
    }

    const service = await start();
    for (const errand of unanswered) expect(await errand.run(service)).toBeTruthy();
    const orders = new Map();
    const readOpenOrders = async () => {
      const isOpen = (id) => !orders.has(id) || orders.get(id).status === 'unpaid' || orders.get(id).http === 503;
      const queue = [...told.keys()].filter(isOpen);
      const reader = async () => {
        for (let id; (id = queue.pop());) orders.set(id, await service.request('GET', `/orders/${id}`));
      };
      await Promise.all(range(4 * CLIENTS).map(reader));
      return [...told.keys()].filter(isOpen);
    };
    await expect.poll(readOpenOrders, PATIENTLY).toEqual([]);

    const paid = [...orders].filter(([, { status }]) => status === 'paid');
    const line = ({ order, cents, receipt }) => `${order} ${cents} ${receipt}`;
    expect(paid.map(([order, rest]) => line({ order, ...rest })).sort()).toEqual(charges.map(line).sort());
    for (const [id, answer] of told) {
      const status = answer?.status === 'unpaid' ? expect.any(String) : answer?.status;
      if (answer) expect(orders.get(id), id).toMatchObject({ ...answer, status });
    }
    for (const sku of SKUS) {
      const sold = paid.reduce((sum, [, order]) => sum + (order.sku === sku ? order.count : 0), 0);
      // The items of the last order that expired may still be on their way back.
      const read = () => service.request('GET', `/stock/${sku}`);
      await expect.poll(read, { timeout: 10_000 }).toEqual({ http: 200, count: delivered[sku] - sold });
    }
    const statuses = new Set([...orders.values()].flatMap(({ status }) => status ?? []));
    expect([...statuses].sort()).toEqual(['declined', 'expired', 'paid', 'sold-out']);
    service.child.kill('SIGTERM');
    expect(await service.ended).toEqual({ code: 0, signal: null, complaints: '' });
  },
);

test('it runs with its own mock of the provider, and refuses bad requests', async () => {
  const { child, ended, request } = await serve(compileService(), ['--dir', newFolder(), '--threads', 1]);
  const deliver = (count, headers = { 'idempotency-key': 'd-1' }) => request('POST', '/stock/tea', { count }, headers);
  expect([await deliver(10), await deliver(10)]).toEqual([1, 2].map(() => ({ http: 200, count: 10 })));
  expect(await request('PUT', '/orders/o-1', { sku: 'tea', count: 2 })).toMatchObject({ status: 'unpaid' });
  expect(await request('PUT', '/orders/o-1/payment')).toMatchObject({ status: 'paid', cents: 500 });
  const refused = [
    await deliver(11),
    await request('PUT', '/orders/o-1', { sku: 'tea', count: 3 }),
    await deliver(1, {}),
    await deliver(-1),
    await request('PUT', '/orders/o-2', null),
    await request('PUT', '/orders/o-2/payment'),
    await request('GET', '/'),
  ];
  expect(refused.map(({ http }) => http)).toEqual([409, 409, 400, 400, 400, 404, 404]);
  expect(await request('GET', '/stock/tea')).toEqual({ http: 200, count: 8 });
  child.kill('SIGTERM');
  expect(await ended).toEqual({ code: 0, signal: null, complaints: '' });
});
