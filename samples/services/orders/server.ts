/**
 * An order service on `node:http`, with no database. Each request is one durable `ask`, and is safe to send again.
 * Without `--provider URL`, it starts a mock of the payment provider in the same process.
 *
 *     npm run sample -- samples/services/orders/server.ts --port 8080 --dir data/orders
 *     curl -X POST localhost:8080/stock/tea -H 'idempotency-key: delivery-1' -d '{"count": 10}'
 *     curl -X PUT localhost:8080/orders/o-1 -d '{"sku": "tea", "count": 2}'
 *     curl -X PUT localhost:8080/orders/o-1/payment
 *     curl localhost:8080/stock/tea
 */
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { parseArgs } from 'node:util';
import { type KeyloomError, start, type System } from 'keyloom';
import { mockProvider } from './provider.js';
import app, { order, type Order, stock } from './shop.js';

type Answer = [status: number, body: object];

const ROUTE = /^\/(stock|orders)\/([\w.-]{1,100})(\/payment)?$/;
const NAME = /^[\w.-]{1,100}$/;
const MAX_BODY_BYTES = 1024;
const MAX_COUNT = 1_000_000;
/** How long a client is kept waiting. The turn goes on without it. */
const PATIENCE_MS = 10_000;

async function answer(system: System, request: IncomingMessage): Promise<Answer> {
  const [, kind, key, part = ''] = ROUTE.exec(request.url ?? '') ?? [];
  const { sku, count } = await readBody(request);
  const isCount = typeof count === 'number' && Number.isInteger(count) && count > 0 && count <= MAX_COUNT;
  const signal = AbortSignal.timeout(PATIENCE_MS);

  switch (`${request.method} ${kind}${part}`) {
    case 'GET stock':
      return [200, { count: await system.ask(stock.commands.read, key, undefined, { signal }) }];
    case 'POST stock': {
      // Two deliveries of ten look alike, so only the client can say which requests are the same.
      const idempotencyKey = String(request.headers['idempotency-key'] ?? '');
      if (!isCount || !NAME.test(idempotencyKey)) return refusal(400, 'Send {"count": N} and an Idempotency-Key.');
      return [200, { count: await system.ask(stock.commands.add, key, count, { idempotencyKey, signal }) }];
    }
    case 'GET orders':
      return found(await system.ask(order.commands.read, key, undefined, { signal }));
    case 'PUT orders': {
      if (!isCount || typeof sku !== 'string' || !NAME.test(sku))
        return refusal(400, 'Send {"sku": NAME, "count": N}.');
      const placed = await system.ask(order.commands.place, key, { sku, count }, { signal });
      return placed.sku === sku && placed.count === count ? found(placed) : refusal(409, 'Another order has this id.');
    }
    case 'PUT orders/payment':
      return found(await system.ask(order.commands.pay, key, undefined, { signal }));
    default:
      return refusal(404, 'Use GET or POST /stock/SKU, GET or PUT /orders/ID, or PUT /orders/ID/payment.');
  }
}

function found(known: Order | undefined): Answer {
  return known ? [200, known] : refusal(404, 'There is no such order.');
}

function refusal(status: number, error: string): Answer {
  return [status, { error }];
}

function failure({ code, message }: KeyloomError): Answer {
  if (code === 'IDEMPOTENCY_CONFLICT') return refusal(409, 'Another request has this Idempotency-Key.');
  return refusal(503, `The outcome is not known, so send the request again. ${message}`);
}

/** Empty unless the body is a small JSON object. */
async function readBody(request: IncomingMessage): Promise<Record<string, unknown>> {
  let body = '';
  for await (const chunk of request) if (body.length <= MAX_BODY_BYTES) body += chunk;
  try {
    return body.length <= MAX_BODY_BYTES ? { ...(JSON.parse(body) as object) } : {};
  } catch {
    return {};
  }
}

async function serve(system: System, port: number): Promise<void> {
  const server = createServer((request, response) => {
    void answer(system, request)
      .catch(failure)
      .then(([status, body]) => {
        // A connection that is kept alive would hold up the closing server.
        if (!server.listening) response.setHeader('connection', 'close');
        response.writeHead(status, { 'content-type': 'application/json' }).end(`${JSON.stringify(body)}\n`);
      });
  });
  try {
    const signal = Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
    await once(server.listen(port, '127.0.0.1'), 'listening');
    console.log(`Orders are served at http://127.0.0.1:${(server.address() as AddressInfo).port}`);
    if (system.dashboardUrl) console.log(`The dashboard is at ${system.dashboardUrl}`);
    await Promise.race([signal, system.done]);
  } finally {
    // The server first, so that the requests under way still get their answers.
    await new Promise((resolve) => server.close(resolve));
    await system.stop();
  }
}

const { values } = parseArgs({
  options: {
    port: { type: 'string', default: '8080' },
    dir: { type: 'string', default: 'data/orders' },
    threads: { type: 'string', default: '2' },
    'hold-ms': { type: 'string', default: '900000' },
    provider: { type: 'string' },
    dashboard: { type: 'string' },
  },
});
const mock = values.provider ? undefined : await mockProvider((charged) => console.log('Charged', charged));
try {
  const system = await start(app, {
    dir: values.dir,
    threads: Number(values.threads),
    args: { provider: values.provider ?? mock!.url, holdMs: values['hold-ms'] },
    dashboard: values.dashboard === undefined ? undefined : { port: Number(values.dashboard) },
  });
  await serve(system, Number(values.port));
} finally {
  mock?.close();
}
