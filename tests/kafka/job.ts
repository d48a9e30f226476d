/** Runs apps/totals.js as a process, and knows by a plain loop what it must write. */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import { broker, newFolder, oracle } from './cluster.js';

export interface Plan {
  connection?: object;
  source?: object;
  sink?: object;
  start?: object;
  mishap?: Mishap;
  /** Stands for the id of the input in restored positions. */
  topicId?: string;
  asksForPassword?: boolean;
  env?: object;
}

/** See apps/mishap.js. */
interface Mishap {
  action: string;
  api: string;
  at: string;
  skips: number;
  from: 'start' | 'results';
}

/** At a request of the first transaction that has results. */
export function mishap(action: string, api: string, at: string, skips = 0): Plan {
  return { mishap: { action, api, at, skips, from: 'results' } };
}

/** At a request that a thread makes while it starts. Its first transaction holds only its first marker. */
export function earlyMishap(action: string, api: string, at: string, skips: number): Plan {
  return { mishap: { action, api, at, skips, from: 'start' } };
}

export class Job {
  readonly dir = newFolder();
  /** By account: its results, in order. */
  readonly expected: Record<string, { account: string; id: number; total: number }[]> = {};
  private payments = 0;

  constructor(
    readonly input: string,
    readonly output: string,
    private readonly site = { brokers: broker.address, oracle },
  ) {}

  static async create(partitions = 4) {
    return new Job(await oracle.createTopic(partitions), await oracle.createTopic(3));
  }

  async pay(count: number) {
    const records = Array.from({ length: count }, () => {
      const id = this.payments++;
      const account = `account-${(id * id + 7 * id) % 53}`;
      const cents = 1 + (id % 97);
      const results = (this.expected[account] ??= []);
      results.push({ account, id, total: (results.at(-1)?.total ?? 0) + cents });
      return { key: account, value: JSON.stringify({ id, cents }) };
    });
    await this.site.oracle.produce(this.input, records);
  }

  launch({ connection, source, sink, start, env, ...rest }: Plan = {}) {
    const plan = {
      connection: { brokers: this.site.brokers, ...connection },
      source: { topic: this.input, group: this.input, ...source },
      sink: { topic: this.output, ...sink },
      start: { dir: this.dir, threads: 1, checkpoints: { interval: 50 }, ...start },
      ...rest,
    };
    return new Running({ ...env, PLAN: JSON.stringify(plan) });
  }

  /** Handles all that the input holds. */
  async finish(plan: Plan = {}) {
    const running = this.launch({ ...plan, source: { ...plan.source, endAt: 'latest' } });
    expect(await running.ended, running.printed).toBe(0);
    return running.printed;
  }

  /** Expects the start to fail with `KAFKA_FENCED`, and gives what it has printed. */
  async refused(plan: Plan = {}) {
    const running = this.launch({ ...plan, source: { ...plan.source, endAt: 'latest' } });
    await running.expectFenced();
    expect(running.printed).not.toContain('started');
    return running.printed;
  }

  async countResults(isolation?: string) {
    return (await this.site.oracle.read(this.output, isolation)).length;
  }

  async untilCaughtUp() {
    await expect.poll(() => this.countResults(), { interval: 100 }).toBeGreaterThanOrEqual(this.payments);
  }

  /** By account, as the Java client reads them. */
  async results(topic = this.output) {
    const results: Job['expected'] = {};
    for (const { key, value } of await this.site.oracle.readSettled(topic))
      (results[key!] ??= []).push(JSON.parse(value!));
    return results;
  }

  async expectEachResultOnce() {
    const results = await this.results();
    expect(Object.values(results).flat().length).toBe(this.payments);
    expect(results).toEqual(this.expected);
  }
}

export class Running {
  /** Standard output and error. */
  printed = '';
  /** With the exit code, or the signal. */
  readonly ended: Promise<number | string>;
  private readonly process;
  private hasEnded = false;

  constructor(env: object) {
    const child = (this.process = fork(new URL('apps/totals.js', import.meta.url), {
      env: { ...process.env, ...env },
      execArgv: [],
      silent: true,
    }));
    for (const stream of [child.stdout!, child.stderr!]) stream.on('data', (text) => (this.printed += text));
    this.ended = once(child, 'close').then(([code, signal]) => {
      this.hasEnded = true;
      return code ?? signal;
    });
    onTestFinished(async () => void (await this.kill()));
  }

  async until(text: string) {
    await expect.poll(() => this.hasEnded || this.printed.includes(text), { interval: 10 }).toBe(true);
    expect(this.printed).toContain(text);
    return this;
  }

  async expectFenced() {
    expect(await this.ended, this.printed).toBe(1);
    expect(this.printed).toContain('KAFKA_FENCED');
  }

  signal(signal: NodeJS.Signals) {
    this.process.kill(signal);
  }

  /** Calls a method of the system. An error comes back as text. */
  async call(method: string, argument?: unknown) {
    this.process.send([method, argument ?? {}]);
    const [answer] = await once(this.process, 'message');
    return answer;
  }

  kill() {
    this.process.kill('SIGKILL');
    return this.ended;
  }
}
