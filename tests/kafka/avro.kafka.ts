/** The manual's recipe for Avro, against a mock of the schema registry. The bytes are spelt out from Avro's specification. */
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { runNode } from '../host/run-node.js';
import { examplesIn } from '../package/examples.js';
import { broker, newFolder, oracle } from './cluster.js';

const [CUSTOMER, CENTS] = [
  { name: 'customer', type: 'string' },
  { name: 'cents', type: 'int' },
];
const SCHEMAS: Record<string, object> = {
  '/schemas/ids/1': { type: 'record', name: 'Order', fields: [CUSTOMER, CENTS] },
  '/schemas/ids/2': {
    type: 'record',
    namespace: 'shop',
    name: 'Order',
    fields: [{ name: 'note', type: 'string' }, CUSTOMER, CENTS],
  },
};
const TOTAL_ID = 9;

/** Numbers and lengths below 64 take one byte, which is twice the number. */
function framed(id: number, ...fields: (string | number)[]) {
  const bytes = fields.flatMap((field) =>
    typeof field === 'number' ? [2 * field] : [2 * field.length, ...Buffer.from(field)],
  );
  return Buffer.of(0, 0, 0, 0, id, ...bytes);
}

/** It is down for its first request. */
async function mockRegistry() {
  const requests: { url: string; body: string }[] = [];
  const server = createServer(async (request, response) => {
    const url = request.url!;
    if (requests.push({ url, body: await text(request) }) === 1) return response.writeHead(503).end();
    if (request.method === 'POST') return response.end(JSON.stringify({ id: TOTAL_ID }));
    if (!SCHEMAS[url]) return response.writeHead(404).end('{"error_code":40403,"message":"Schema not found"}');
    response.end(JSON.stringify({ schema: JSON.stringify(SCHEMAS[url]) }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, requests };
}

test('the recipe reads two versions of a schema in any namespace, waits for the registry, writes the wire format, and names an unknown schema', async () => {
  await oracle.createTopic(1, {}, 'avro-orders');
  await oracle.createTopic(1, {}, 'avro-totals');
  const registry = await mockRegistry();
  // Inside the package, so that it can import the package by name.
  const file = resolve('tests/kafka/target/avro.ts');
  writeFileSync(file, examplesIn('docs/kafka-avro.md')[0].code);
  const env = { ...process.env, BROKERS: broker.address, REGISTRY: registry.url };
  const options = { cwd: newFolder(), env, timeout: 120_000 };
  const run = async (...values: Buffer[]) => {
    await oracle.produce(
      'avro-orders',
      values.map((value) => ({ value })),
    );
    return runNode([resolve('node_modules/tsx/dist/cli.mjs'), file], options);
  };

  const ended = await run(framed(1, 'ada', 5), framed(2, 'gift', 'ada', 7), framed(1, 'ada', 1));
  expect(ended.code, ended.stderr).toBe(0);
  expect(ended.stderr).toContain('The schema registry gave 503');
  const expected = [5, 12, 13].map((cents) => ({ key: 'ada', value: String(framed(TOTAL_ID, 'ada', cents)) }));
  expect(await oracle.readSettled('avro-totals')).toMatchObject(expected);
  expect(registry.requests.map(({ url }) => url)).toEqual([
    ...[1, 1, 2].map((id) => `/schemas/ids/${id}`),
    '/subjects/avro-totals-value/versions',
  ]);
  expect(JSON.parse(JSON.parse(registry.requests[3].body).schema)).toMatchObject({ name: 'Total' });

  const refused = await run(framed(3, 'ada', 5));
  expect(refused.code).toBe(1);
  expect(refused.stderr).toMatch(/value at offset 3 .*Schema not found.*BAD_RECORD/s);
});
