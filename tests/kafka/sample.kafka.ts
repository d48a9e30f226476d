import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { runNode } from '../host/run-node.js';
import { range } from '../host/systems.js';
import { examplesIn } from '../package/examples.js';
import { broker, newFolder, oracle } from './cluster.js';

test('the sample writes each fraud alert once, though it is killed in the middle of a burst', async () => {
  await oracle.createTopic(3, {}, 'payments');
  await oracle.createTopic(1, {}, 'fraud-alerts');
  const dir = newFolder();
  const pay = (key: string | null, cents: unknown, minute: number) => ({
    key,
    value: JSON.stringify({ cents }),
    timestamp: minute * 60_000,
  });
  const alerts = async () =>
    (await oracle.read('fraud-alerts')).map(({ key, value }) => ({ key, ...JSON.parse(value!) }));
  const runUntil = async (count: number, signal: NodeJS.Signals) => {
    const command = ['--import', 'tsx', 'samples/kafka-fraud-alerts.ts', broker.address, dir];
    const child = spawn(process.execPath, command, { stdio: 'ignore' });
    onTestFinished(() => void child.kill('SIGKILL'));
    await expect.poll(alerts, { interval: 200 }).toHaveLength(count);
    child.kill(signal);
    return (await once(child, 'exit'))[0];
  };

  const bad = [pay(null, 1, 1), pay('card-1', 'many', 1), { key: 'card-1', value: '{' }];
  await oracle.produce('payments', [
    ...bad,
    pay('card-1', 1000, 1),
    ...range(3).map((n) => pay('card-2', 100, n)),
    pay('card-1', 10_001, 60),
  ]);
  await runUntil(1, 'SIGKILL');
  await oracle.produce(
    'payments',
    range(3).map((n) => pay('card-2', 100, 3 + n)),
  );
  expect(await runUntil(2, 'SIGINT')).toBe(0);
  expect(await alerts()).toEqual([
    { key: 'card-1', card: 'card-1', cents: 10_001, at: 3_600_000, rule: 'spike', averageCents: 1000 },
    { key: 'card-2', card: 'card-2', cents: 100, at: 300_000, rule: 'burst', payments: 6 },
  ]);
});

test('the example in the manual handles what is new at each run', async () => {
  await oracle.createTopic(2, {}, 'orders');
  await oracle.createTopic(1, {}, 'totals');
  // Inside the package, so that it can import the package by name.
  const file = resolve('tests/kafka/target/manual.ts');
  writeFileSync(file, examplesIn('docs/kafka.md')[0].code);
  const options = { cwd: newFolder(), env: { ...process.env, BROKERS: broker.address } };
  for (const cents of [5, 7]) {
    await oracle.produce('orders', [{ key: 'ada', value: JSON.stringify({ cents }) }]);
    const ended = await runNode([resolve('node_modules/tsx/dist/cli.mjs'), file], options);
    expect(ended).toEqual({ code: 0, stdout: '', stderr: '' });
  }
  const totals = (await oracle.readSettled('totals')).map(({ value }) => value);
  expect(totals).toEqual(['{"customer":"ada","cents":5}', '{"customer":"ada","cents":12}']);
});
