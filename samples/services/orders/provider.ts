/** The payment provider of the order service: the call that charges, and a mock that answers it on loopback. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';

const LIMIT_CENTS = 1000;
const LOSES_EVERY = 4;

export interface Payment {
  order: string;
  cents: number;
}

/** There is no receipt if the card was declined. */
export interface Verdict {
  receipt?: string;
}

/** It throws only if the outcome is unknown. A decline is a result, and trying again would not change it. */
export async function charge(url: string, payment: Payment, id: string, signal: AbortSignal): Promise<Verdict> {
  const request = { method: 'POST', headers: { 'idempotency-key': id }, body: JSON.stringify(payment), signal };
  const response = await fetch(`${url}/charges`, request);
  const text = await response.text();
  if (!response.ok) throw new Error(`The payment provider answered ${response.status}.`);
  return JSON.parse(text) as Verdict;
}

/**
 * It charges once for each idempotency key, and declines more than $10. Every fourth request is carried out and then
 * answered with an error, as when a gateway times out.
 */
export async function mockProvider(
  onCharge: (charged: Payment & Verdict) => void,
): Promise<{ url: string; close(): void }> {
  const verdicts = new Map<string, Verdict>();
  let requests = 0;

  function decide(id: string, payment: Payment): Verdict {
    const earlier = verdicts.get(id);
    if (earlier) return earlier;
    const verdict = payment.cents > LIMIT_CENTS ? {} : { receipt: `receipt-${verdicts.size + 1}` };
    verdicts.set(id, verdict);
    if (verdict.receipt) onCharge({ ...payment, ...verdict });
    return verdict;
  }

  const server = createServer((request, response) => {
    json(request)
      .then((payment) => {
        const verdict = decide(String(request.headers['idempotency-key']), payment as Payment);
        if (++requests % LOSES_EVERY === 0) response.writeHead(504).end();
        else response.end(JSON.stringify(verdict));
      })
      .catch(() => response.writeHead(400).end());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, close: () => void server.close() };
}
