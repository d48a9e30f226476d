// Apache Kafka's own broker, from Maven Central, in KRaft mode on loopback. The tests and the benchmark share this.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, openSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { Link } from './link.js';

const HERE = fileURLToPath(new URL('.', import.meta.url));
const TARGET = join(HERE, 'target');
const SASL = 'org.apache.kafka.common.security';

/** Good for the key store, and for the users `admin` and `limited`. Only `limited` needs to be granted access. */
export const PASSWORD = 'Sesame-7f3a9c51';

export class Broker {
  folder = mkdtempSync(join(tmpdir(), 'keyloom-kafka-'));
  /** By listener, as `host:port`. */
  addresses = {};
  link;
  #process;

  /** With `isSecure`, it also listens for TLS with SASL, and for TLS with a client certificate. */
  static async start({ isSecure = false } = {}) {
    await build();
    const broker = new Broker();
    await broker.#listenOn(['PLAINTEXT', 'CONTROLLER', ...(isSecure ? ['SASL_SSL', 'SSL'] : [])]);
    await broker.#launch(isSecure ? await broker.#security() : {});
    return broker;
  }

  /**
   * A cluster of nodes 1 to 3, with replication 3 for Kafka's own topics. Node 1 is also the controller. Each other one
   * reaches it through its `link`, which can be cut.
   */
  static async startThree() {
    await build();
    const brokers = [new Broker(), new Broker(), new Broker()];
    const [first, ...others] = brokers;
    const common = {
      'offsets.topic.replication.factor': 3,
      'transaction.state.log.replication.factor': 3,
      'transaction.state.log.min.isr': 2,
      'auto.leader.rebalance.enable': false,
      // Long enough that a busy machine deposes no one.
      'broker.session.timeout.ms': 6000,
    };
    await first.#listenOn(['PLAINTEXT', 'CONTROLLER']);
    const launches = [first.#launch(common)];
    for (const [index, broker] of others.entries()) {
      await broker.#listenOn(['PLAINTEXT']);
      broker.link = await Link.to(first.addresses.CONTROLLER);
      const voters = `1@${broker.link.address}`;
      const own = { 'process.roles': 'broker', 'node.id': index + 2, 'controller.quorum.voters': voters };
      launches.push(broker.#launch({ ...common, ...own }));
    }
    await Promise.all(launches);
    return brokers;
  }

  get address() {
    return this.addresses.PLAINTEXT;
  }

  /** Starts it again after `kill`, with its records and its ports. */
  async resume() {
    if (this.#process) return;
    const log = join(this.folder, 'broker.log');
    const child = (this.#process = java('Broker', [join(this.folder, 'server.properties')], openSync(log, 'a'), 400));
    for await (const line of createInterface({ input: child.stdout })) if (line === 'ready') return;
    throw new Error(`The broker did not start:\n${readFileSync(log, 'utf8').slice(-4000)}`);
  }

  async kill() {
    const child = this.#process;
    this.#process = undefined;
    if (child?.kill('SIGKILL')) await once(child, 'exit');
  }

  /** Its connections stay open, and it answers none until `thaw`. */
  freeze() {
    this.#process.kill('SIGSTOP');
  }

  thaw() {
    this.#process?.kill('SIGCONT');
  }

  async stop() {
    await this.kill();
    this.link?.close();
    rmSync(this.folder, { recursive: true, force: true });
  }

  async #listenOn(names) {
    const ports = await freePorts(names.length);
    this.addresses = Object.fromEntries(names.map((name, index) => [name, `127.0.0.1:${ports[index]}`]));
  }

  #launch(overrides) {
    const settings = { ...this.#settings(), ...overrides };
    const lines = Object.entries(settings).map(([name, value]) => `${name}=${String(value).replaceAll('\\', '/')}\n`);
    writeFileSync(join(this.folder, 'server.properties'), lines.join(''));
    return this.resume();
  }

  #settings() {
    const listeners = Object.entries(this.addresses).map(([name, address]) => `${name}://${address}`);
    return {
      'process.roles': 'broker,controller',
      'node.id': 1,
      'controller.quorum.voters': `1@${this.addresses.CONTROLLER}`,
      'controller.listener.names': 'CONTROLLER',
      'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL,SSL:SSL',
      listeners,
      'advertised.listeners': listeners,
      'log.dirs': join(this.folder, 'logs'),
      'offsets.topic.replication.factor': 1,
      'offsets.topic.num.partitions': 1,
      'transaction.state.log.replication.factor': 1,
      'transaction.state.log.min.isr': 1,
      'transaction.state.log.num.partitions': 1,
      'transaction.abort.timed.out.transaction.cleanup.interval.ms': 200,
      'group.initial.rebalance.delay.ms': 0,
      'log.cleaner.backoff.ms': 200,
      'log.cleaner.dedupe.buffer.size': 2 ** 22,
      'log.index.size.max.bytes': 2 ** 18,
      // Tests give their records times near 1970.
      'log.retention.ms': -1,
      // A broker that was killed may register again only once its session has run out.
      'broker.session.timeout.ms': 3000,
      'broker.heartbeat.interval.ms': 300,
    };
  }

  /** One self-signed certificate serves the broker, and clients that must show one. */
  async #security() {
    const store = join(this.folder, 'store.p12');
    const keytool = (...args) => run('keytool', [...args, '-keystore', store, '-storepass', PASSWORD]);
    await keytool('-genkeypair', '-keyalg', 'EC', '-dname', 'CN=keyloom', '-ext', 'SAN=IP:127.0.0.1');
    await keytool('-exportcert', '-rfc', '-file', join(this.folder, 'ca.pem'));
    const login = (mechanism, module) => ({
      [`listener.name.sasl_ssl.${mechanism}.sasl.jaas.config`]: `${SASL}.${module};`,
    });
    return {
      'ssl.keystore.location': store,
      'ssl.keystore.password': PASSWORD,
      'ssl.truststore.location': store,
      'ssl.truststore.password': PASSWORD,
      'listener.name.ssl.ssl.client.auth': 'required',
      'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER',
      ...login('plain', `plain.PlainLoginModule required user_admin="${PASSWORD}" user_limited="${PASSWORD}"`),
      ...login('scram-sha-256', 'scram.ScramLoginModule required'),
      ...login('scram-sha-512', 'scram.ScramLoginModule required'),
      ...login('oauthbearer', 'oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="admin"'),
      'listener.name.sasl_ssl.scram-sha-256.connections.max.reauth.ms': 1500,
      'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
      'super.users': 'User:ANONYMOUS;User:admin;User:CN=keyloom',
    };
  }
}

/** Runs a class of java/keyloom/oracle. */
export function java(name, args, stderr, heapMb) {
  const libraries = readFileSync(join(TARGET, 'classpath.txt'), 'utf8').trim();
  const flags = [
    `-Xmx${heapMb}m`,
    '-XX:+UseSerialGC',
    // It is over before the optimizing compiler would pay.
    '-XX:TieredStopAtLevel=1',
    '-XX:-UsePerfData',
    '-Dorg.slf4j.simpleLogger.defaultLogLevel=error',
  ];
  const classPath = [join(TARGET, 'classes'), libraries].join(delimiter);
  return spawn('java', [...flags, '-cp', classPath, `keyloom.oracle.${name}`, ...args], {
    stdio: ['pipe', 'pipe', stderr],
  });
}

async function build() {
  const stamp = join(TARGET, 'built');
  const sources = [
    'pom.xml',
    ...readdirSync(join(HERE, 'java'), { recursive: true }).map((name) => join('java', name)),
  ];
  const changedAt = Math.max(...sources.map((name) => statSync(join(HERE, name)).mtimeMs));
  if (existsSync(stamp) && statSync(stamp).mtimeMs > changedAt) return;
  await run('mvn', ['--batch-mode', '--quiet', 'compile']);
  writeFileSync(stamp, '');
}

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

function run(command, args) {
  return new Promise((resolve, reject) => {
    execFile(command, args, { cwd: HERE, maxBuffer: 2 ** 26 }, (error, stdout, stderr) => {
      if (!error) return resolve();
      const cause = error.code === 'ENOENT' ? 'Install Maven and a JDK of version 17 or later.' : stdout + stderr;
      reject(new Error(`${command} failed. ${cause}`));
    });
  });
}
