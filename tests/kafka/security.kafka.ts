import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { PASSWORD } from './broker.js';
import { broker, oracle } from './cluster.js';
import { Job, type Plan } from './job.js';

const WRONG = 'Wrong-41d8cd98';
const base64url = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64url');
/** The broker is set to take tokens without a signature. */
const token = (exp: number) => `${base64url({ alg: 'none' })}.${base64url({ sub: 'admin', iat: 1, exp })}.`;
const [GOOD_TOKEN, EXPIRED_TOKEN] = [token(4e9), token(2)];

const ca = readFileSync(join(broker.folder, 'ca.pem'), 'utf8');
const pfx = readFileSync(join(broker.folder, 'store.p12'), 'base64');
const withSasl = (sasl: object) => ({ brokers: broker.addresses.SASL_SSL, tls: { ca }, sasl });
const login = (mechanism: string, password = PASSWORD, username = 'admin') =>
  withSasl({ mechanism, username, password });

/** With every debug log of the client switched on. */
const plan = (connection: object): Plan => ({ connection, env: { DEBUG: 'plt:*' } });

function expectNoSecret(printed: string, dir: string) {
  const files = readdirSync(dir, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const texts = [printed, ...files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'latin1'))];
  // A log prints a buffer as spaced hex, and cuts it short.
  const hex = (text: string) =>
    Buffer.from(text)
      .toString('hex')
      .replace(/..(?!$)/g, '$& ');
  const secrets = [PASSWORD, WRONG, GOOD_TOKEN].flatMap((secret) => [secret.slice(0, 8), hex(secret.slice(0, 6))]);
  expect(secrets.filter((secret) => texts.some((text) => text.includes(secret)))).toEqual([]);
}

beforeAll(async () => {
  for (const mechanism of ['SCRAM-SHA-256', 'SCRAM-SHA-512'])
    await oracle.call('addScramUser', { user: 'admin', password: PASSWORD, mechanism });
});

test.each([
  ['PLAIN', login('PLAIN')],
  ['SCRAM-SHA-256', login('SCRAM-SHA-256')],
  ['SCRAM-SHA-512', login('SCRAM-SHA-512')],
  ['OAUTHBEARER', withSasl({ mechanism: 'OAUTHBEARER', token: GOOD_TOKEN })],
  ['a client certificate', { brokers: broker.addresses.SSL, tls: { ca, pfx, passphrase: PASSWORD } }],
])('a job runs over TLS with %s, and no secret is in its logs or checkpoints', async (_, connection) => {
  const job = await Job.create(1);
  await job.pay(50);
  const printed = await job.finish(plan(connection));
  await job.expectEachResultOnce();
  expectNoSecret(printed, job.dir);
});

test.each([
  ['a wrong password for PLAIN', login('PLAIN', WRONG), 'KAFKA_DENIED', 'SASL_AUTHENTICATION_FAILED'],
  ['a wrong password for SCRAM', login('SCRAM-SHA-512', WRONG), 'KAFKA_DENIED', 'SASL_AUTHENTICATION_FAILED'],
  ['an expired token', withSasl({ mechanism: 'OAUTHBEARER', token: EXPIRED_TOKEN }), 'KAFKA_DENIED', 'Check sasl'],
  ['a broker whose certificate is not trusted', { ...login('PLAIN'), tls: true }, 'KAFKA_DENIED', 'self-signed'],
  ['a missing client certificate', { brokers: broker.addresses.SSL, tls: { ca } }, 'KAFKA_DENIED', 'Check tls'],
  ['a listener that wants TLS', { ...login('PLAIN'), tls: false, retryFor: 0 }, 'KAFKA_UNAVAILABLE', 'tls and sasl'],
  ['a user without access', login('PLAIN', PASSWORD, 'limited'), 'KAFKA_DENIED', 'TOPIC_AUTHORIZATION_FAILED'],
])('%s is a clear error, without the secret', async (_, connection, code, text) => {
  const job = await Job.create(1);
  const running = job.launch(plan(connection));
  expect(await running.ended, running.printed).toBe(1);
  expect(running.printed).toContain(`code: '${code}'`);
  expect(running.printed).toContain(text);
  expectNoSecret(running.printed, job.dir);
});

test('a function for the password is retried if it throws, and asked again when the login runs out', async () => {
  const job = await Job.create(1);
  const running = await job.launch({ ...plan(login('SCRAM-SHA-256')), asksForPassword: true }).until('checkpointed');
  // The job has fewer connections than this.
  while (running.printed.split('password given').length < 20) {
    await job.pay(50);
    await job.untilCaughtUp();
  }
  expect(await running.call('stop')).toBe(null);
  await job.expectEachResultOnce();
  expectNoSecret(running.printed, job.dir);
});

test('the access that the manual lists is enough, for a restore too', async () => {
  const job = await Job.create(1);
  const [input, output] = [await oracle.createTopic(1, {}, 'acl-in'), await oracle.createTopic(1, {}, 'acl-out')];
  const grants = [
    ['topic', input, 'read'],
    ['group', 'acl-group', 'read'],
    ['topic', output, 'write'],
    ['transactional_id', 'acl-ids-', 'write'],
    ...['read', 'write', 'create'].map((operation) => ['topic', 'acl-markers', operation]),
  ];
  for (const [type, prefix, operation] of grants)
    await oracle.call('allow', { user: 'limited', type, prefix, operation });
  for (const id of [1, 2]) {
    await oracle.produce(input, [{ key: 'a', value: JSON.stringify({ id, cents: 5 }) }]);
    const printed = await job.finish({
      connection: login('PLAIN', PASSWORD, 'limited'),
      source: { topic: input, group: 'acl-group' },
      sink: { topic: output, markerTopic: 'acl-markers', transactionalIdPrefix: 'acl-ids' },
    });
    expect(printed).not.toContain('keyloom:');
  }
  expect((await job.results(output)).a.map(({ total }) => total)).toEqual([5, 10]);
});
