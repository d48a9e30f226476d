/** Kafka's own Java client, which writes what sources read and reads what sinks write. */
import { createInterface } from 'node:readline';
import { expect } from 'vitest';
import { java } from './broker.js';

type Content = string | Buffer | null;

export interface Given {
  key?: Content;
  value: Content;
  headers?: [string, Content][];
  partition?: number;
  timestamp?: number;
}

export interface Place {
  partition: number;
  offset: number;
}

export interface Read extends Place {
  key: string | null;
  value: string | null;
  headers: [string, string | null][];
  timestamp: number;
}

const toWire = (content: Content = null) => (content === null ? null : Buffer.from(content).toString('latin1'));
const fromWire = (text: string | null) => (text === null ? null : Buffer.from(text, 'latin1').toString());

export class Oracle {
  private readonly process;
  private readonly lines;
  private topics = 0;

  constructor(brokers: string) {
    this.process = java('Oracle', [brokers], 'inherit', 500);
    this.lines = createInterface({ input: this.process.stdout })[Symbol.asyncIterator]();
  }

  /** Calls may overlap: they are answered in order. */
  async call(command: string, request: object) {
    this.process.stdin.write(`${JSON.stringify({ command, ...request })}\n`);
    const { result, error } = JSON.parse((await this.lines.next()).value);
    if (error) throw new Error(`${command} failed: ${error}`);
    return result;
  }

  /** The first of `replicas` leads every partition. */
  async createTopic(partitions = 1, configs: object = {}, topic = `topic-${++this.topics}`, replicas = [1]) {
    await this.call('createTopic', { topic, partitions, configs, replicas });
    await this.untilPartitions(topic, partitions);
    return topic;
  }

  async growTopic(topic: string, partitions: number) {
    await this.call('growTopic', { topic, partitions });
    await this.untilPartitions(topic, partitions);
  }

  async deleteTopic(topic: string) {
    await this.call('deleteTopic', { topic });
    await this.untilPartitions(topic, 0);
  }

  produce(
    topic: string,
    given: Given[],
    options: { compression?: string; transaction?: string } = {},
  ): Promise<Place[]> {
    const records = given.map(({ key, value, headers = [], ...rest }) => ({
      key: toWire(key),
      value: toWire(value),
      headers: headers.map(([name, content]) => [name, toWire(content)]),
      ...rest,
    }));
    return this.call('produce', { topic, records, ...options });
  }

  endTransaction(transaction: string, outcome: 'commit' | 'abort') {
    return this.call('endTransaction', { transaction, commits: outcome === 'commit' });
  }

  async read(topic: string, isolation = 'read_committed'): Promise<Read[]> {
    const records: Read[] = await this.call('read', { topic, isolation });
    return records.map((record) => ({
      ...record,
      key: fromWire(record.key),
      value: fromWire(record.value),
      headers: record.headers.map(([name, content]) => [name, fromWire(content)]),
    }));
  }

  /** The end of a transaction reaches its partitions a moment after the commit has resolved. */
  async readSettled(topic: string) {
    await expect.poll(() => this.call('openTransactions', { topic })).toBe(0);
    return this.read(topic);
  }

  close() {
    this.process.kill('SIGKILL');
  }

  /** The controller answers before the broker has heard of the change. */
  private async untilPartitions(topic: string, count: number) {
    await expect.poll(() => this.call('countPartitions', { topic }).catch(() => 0)).toBe(count);
  }
}
