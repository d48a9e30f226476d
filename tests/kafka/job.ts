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
  mishap?: { action: string; api: string; at: string; skips: number };
  asksForPassword?: boolean;
  env?: object;
}

export class Job {
  readonly dir = newFolder();
  /** By account: its results, in order. */
  readonly expected: Record<string, { account: string; id: number; total: number }[]> = {};
  private payments = 0;

  private constructor(
    readonly input: string,
    readonly output: string,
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
    await oracle.produce(this.input, records);
  }

  launch({ connection, source, sink, start, env, ...rest }: Plan = {}) {
    const plan = {
      connection: { brokers: broker.address, ...connection },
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

  async countResults(isolation?: string) {
    return (await oracle.read(this.output, isolation)).length;
  }

  async untilCaughtUp() {
    await expect.poll(() => this.countResults(), { interval: 100 }).toBeGreaterThanOrEqual(this.payments);
  }

  /** By account, as the Java client reads them. */
  async results(topic = this.output) {
    const results: Job['expected'] = {};
    for (const { key, value } of await oracle.readSettled(topic)) (results[key!] ??= []).push(JSON.parse(value!));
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
