/**
 * An HTTP service of wallets, with Keyloom in the same process and no database. Each request is one durable `ask`: the
 * answer goes out only once the turn is on disk, so a payment that was confirmed survives `kill -9`. Requests that
 * arrive together share a checkpoint, and one wallet's turns never overlap, so none can be overdrawn.
 *
 * A client that got no answer cannot know whether its payment happened. So it names each payment, and may send it
 * again: the wallet remembers its outcomes for a day.
 *
 *     npm run sample -- samples/services/wallet.ts --port 8080 --dir data/wallets
 *     curl -X PUT localhost:8080/wallets/ada/payments/salary-1 -d '{"cents": 5000}'
 *     curl -X PUT localhost:8080/wallets/ada/payments/order-1 -d '{"cents": -1200}'
 *     curl localhost:8080/wallets/ada
 */
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { defineActor, defineApp, isHost, mapState, start, type System, valueState } from 'keyloom';

/** `cents` is negative when money leaves the wallet. */
export type Request = { kind: 'pay'; id: string; cents: number } | { kind: 'read' };

export interface Outcome {
  status: 'ok' | 'insufficient-funds' | 'balance-too-high' | 'id-reused';
  balanceCents: number;
}

export const wallet = defineActor({
  name: 'wallet',
  state: {
    balanceCents: valueState({ default: 0 }),
    payments: mapState<string, { cents: number; outcome: Outcome }>({ ttl: '1d' }),
  },

  receive(request: Request, { state }): Outcome {
    const before = state.balanceCents.value();
    if (request.kind === 'read') return { status: 'ok', balanceCents: before };

    const { id, cents } = request;
    const earlier = state.payments.get(id);
    if (earlier) return earlier.cents === cents ? earlier.outcome : { status: 'id-reused', balanceCents: before };

    const after = before + cents;
    const status = after < 0 ? 'insufficient-funds' : Number.isSafeInteger(after) ? 'ok' : 'balance-too-high';
    const outcome: Outcome = { status, balanceCents: status === 'ok' ? after : before };
    // Both writes belong to one turn, so no crash can keep one without the other.
    state.balanceCents.update(outcome.balanceCents);
    state.payments.put(id, { cents, outcome });
    return outcome;
  },
});

const app = defineApp(import.meta.url, { actors: [wallet] });
export default app;

const ROUTE = /^\/wallets\/([\w.-]{1,100})(?:\/payments\/([\w.-]{1,100}))?$/;
const MAX_BODY_BYTES = 1024;
const HTTP_STATUS = { ok: 200, 'insufficient-funds': 402, 'id-reused': 409, 'balance-too-high': 422 };

async function answer(system: System, request: IncomingMessage): Promise<[status: number, body: object]> {
  const [, owner, id] = ROUTE.exec(request.url ?? '') ?? [];
  if (!owner) return [404, { error: 'Use GET /wallets/OWNER, or PUT /wallets/OWNER/payments/ID.' }];
  if (request.method !== (id ? 'PUT' : 'GET')) return [405, { error: `Use ${id ? 'PUT' : 'GET'} here.` }];
  // `system.state` would be quicker, but could show a balance that a crash then takes back.
  if (!id) return [200, await system.ask(wallet, owner, { kind: 'read' })];

  const cents = await readCents(request);
  if (cents === undefined) return [400, { error: 'Send {"cents": N}, with a whole number.' }];
  const outcome = await system.ask(wallet, owner, { kind: 'pay', id, cents });
  return [HTTP_STATUS[outcome.status], outcome];
}

async function readCents(request: IncomingMessage): Promise<number | undefined> {
  let body = '';
  for await (const chunk of request) if (body.length <= MAX_BODY_BYTES) body += chunk;
  try {
    const { cents } = JSON.parse(body) as { cents: number };
    return body.length <= MAX_BODY_BYTES && Number.isSafeInteger(cents) ? cents : undefined;
  } catch {
    return undefined;
  }
}

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: { port: { type: 'string', default: '8080' }, dir: { type: 'string', default: 'data/wallets' } },
  });
  const system = await start(app, { dir: values.dir });
  const server = createServer((request, response) => {
    void answer(system, request)
      .catch((error: Error) => [503, { error: `${error.message} Send the request again.` }] as const)
      .then(([status, body]) => {
        // A connection that is kept alive would hold up the closing server.
        if (!server.listening) response.setHeader('connection', 'close');
        response.writeHead(status, { 'content-type': 'application/json' }).end(`${JSON.stringify(body)}\n`);
      });
  });
  try {
    const signal = Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
    await once(server.listen(Number(values.port), '127.0.0.1'), 'listening');
    console.log(`Wallets are served at http://127.0.0.1:${(server.address() as AddressInfo).port}`);
    // `done` rejects if the system fails, as when the disk stays full.
    await Promise.race([signal, system.done]);
  } finally {
    // The server first, so that the requests under way still get their answers.
    await new Promise((resolve) => server.close(resolve));
    await system.stop();
  }
}

if (isHost && process.argv[1] === fileURLToPath(import.meta.url)) await main();
