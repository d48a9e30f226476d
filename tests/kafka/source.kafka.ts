import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { deadLetters, type StartOptions } from 'keyloom';
import { describe, expect, test } from 'vitest';
import { keyloomError, onThreads, range } from '../host/systems.js';
import app, { collector, Registered } from './apps/collect.js';
import { broker, copyOf, newFolder, oracle } from './cluster.js';

async function open(source: object, { args, ...options }: StartOptions = {}) {
  const system = await onThreads(app, {
    threads: 1,
    checkpoints: { interval: 50 },
    ...options,
    args: { ...args, source: JSON.stringify({ brokers: broker.address, group: false, ...source }) },
  });
  const records = [];
  const letters = [];
  system.on('error', () => {});
  system.subscribe(collector.outputs.records, (record) => records.push(record));
  system.subscribe(deadLetters, (letter) => letters.push(letter));
  const values = () => records.map(({ value }) => value);
  const watermark = async () => (await system.metrics()).actors.collector.watermark;
  return { system, records, letters, values, watermark };
}

async function readAll(source: object, options?: StartOptions) {
  const reading = await open({ endAt: 'latest', ...source }, options);
  await reading.system.drained;
  await reading.system.stop();
  return reading;
}

const valuesOf = async (source: object, options?: StartOptions) => (await readAll(source, options)).values();
const json = (values: unknown[], rest = {}) => values.map((value) => ({ value: JSON.stringify(value), ...rest }));

describe('records', () => {
  test('come with key, headers, timestamp and place, and a tombstone has the value null', async () => {
    const topic = await oracle.createTopic();
    const headers = [
      ['a', 'old'],
      ['a', 'é'],
      ['none', null],
      ['__proto__', 'x'],
    ];
    await oracle.produce(topic, [
      { key: 'ключ', value: '{"text":"\ufffd😀"}', timestamp: 1_700_000_000_000, headers },
      { key: '', value: null, timestamp: 5 },
      { value: '\ufeff[1]', timestamp: 1_700_000_000_001 },
    ]);
    const place = { topic, partition: 0 };
    const { records } = await readAll({ topic });
    expect(records).toEqual([
      {
        key: 'ключ',
        value: { text: '\ufffd😀' },
        headers: expect.anything(),
        timestamp: 1_700_000_000_000,
        offset: 0,
        ...place,
      },
      { key: '', value: null, headers: {}, timestamp: 5, offset: 1, ...place },
      { key: null, value: [1], headers: {}, timestamp: 1_700_000_000_001, offset: 2, ...place },
    ]);
    expect(Object.entries(records[0].headers)).toEqual([
      ['a', Buffer.from('é')],
      ['none', null],
      ['__proto__', Buffer.from('x')],
    ]);
    await oracle.produce(topic, json([null]));
    expect(await valuesOf({ topic, skipTombstones: true })).toEqual([{ text: '\ufffd😀' }, [1]]);
  });

  test("have the broker's time where the topic says so", async () => {
    const topic = await oracle.createTopic(1, { 'message.timestamp.type': 'LogAppendTime' });
    await oracle.produce(topic, [...json([1], { timestamp: 5 }), ...json([2], { timestamp: 9 })]);
    const times = (await oracle.read(topic)).map(({ timestamp }) => timestamp);
    expect(times[0]).toBeGreaterThan(1e12);
    expect((await readAll({ topic })).records.map(({ timestamp }) => timestamp)).toEqual(times);
  });

  test("go through the user's decoders", async () => {
    const topic = await oracle.createTopic();
    await oracle.produce(topic, [{ key: Buffer.of(1, 255), value: Buffer.of(0xca, 0xfe), headers: [['unit', 'kg']] }]);
    const { records } = await readAll({ topic }, { args: { decoders: 'binary' } });
    expect(records).toMatchObject([{ key: 511, value: 'cafe kg 0' }]);
  });

  test('keep their order when decoders are async for some, and a rejection is a bad record', async () => {
    const topic = await oracle.createTopic();
    const given = range(3000).map((n) => ({ key: `${n % 20}`, value: n === 1501 ? '{' : `${n}` }));
    await oracle.produce(topic, given);
    const options = { args: { decoders: 'async' } };
    const { records, letters } = await readAll({ topic, onBadRecord: 'dead-letter' }, options);
    expect(records.map(({ key, value }) => ({ key, value: `${value}` }))).toEqual(given.toSpliced(1501, 1));
    expect(letters).toMatchObject([{ message: { offset: 1501 } }]);
    await expect(readAll({ topic }, options)).rejects.toEqual(keyloomError('BAD_RECORD', 'value at offset 1501'));
  });

  test('have plain objects where a decoder gives instances of classes that are not registered', async () => {
    const topic = await oracle.createTopic();
    await oracle.produce(topic, json([0], { key: 'k' }));
    const [{ key, value }] = (await readAll({ topic }, { args: { decoders: 'classes' } })).records;
    expect([key, value]).toStrictEqual([{ inner: 1 }, { inner: [new Registered({ inner: 2 })] }]);
  });

  test('are read from batches of every compression, in several topics', async () => {
    const values = range(20_000).map((n) => ({ n, text: `line ${n % 100} `.repeat(n % 7) }));
    const topics = [];
    for (const compression of ['none', 'gzip', 'snappy', 'lz4', 'zstd']) {
      topics.push(await oracle.createTopic());
      await oracle.produce(topics.at(-1), json(values), { compression });
    }
    const { records } = await readAll({ topic: topics });
    for (const topic of topics) {
      const read = records.filter((record) => record.topic === topic).map(({ value }) => value);
      expect(JSON.stringify(read) === JSON.stringify(values), topic).toBe(true);
    }
  });

  test('that are larger than a fetch are read from every partition', async () => {
    const topic = await oracle.createTopic(3, { 'max.message.bytes': 4_000_000 });
    const large = randomBytes(800_000).toString('hex');
    await oracle.produce(
      topic,
      range(3).flatMap((partition) => json(['a', large, 'b', large], { partition })),
    );
    const lengths = (await valuesOf({ topic })).map(({ length }) => length);
    expect(lengths.sort()).toEqual([...Array(6).fill(1), ...Array(6).fill(large.length)]);
  });

  test('of a compacted topic are those that the Java client reads, across the gaps', async () => {
    const configs = { 'cleanup.policy': 'compact', 'segment.ms': 1, 'min.cleanable.dirty.ratio': 0 };
    const topic = await oracle.createTopic(1, configs);
    const round = (from: number) =>
      range(300).map((n) => ({ key: `k${(n * from) % 40}`, value: n % 9 ? `${from + n}` : null, timestamp: from }));
    await oracle.produce(topic, round(1001), { compression: 'lz4' });
    await oracle.produce(topic, round(2005), { transaction: topic });
    await oracle.endTransaction(topic, 'commit');
    await oracle.produce(topic, round(3003), { transaction: topic });
    await oracle.endTransaction(topic, 'abort');
    await oracle.produce(topic, [{ key: 'last', value: '0', timestamp: Date.now() + 60_000 }]);
    await expect.poll(async () => (await oracle.read(topic, 'read_uncommitted')).length).toBe(41);
    const expected = (await oracle.read(topic)).map(({ key, value, offset, timestamp }) => ({
      key,
      value: JSON.parse(value),
      offset,
      timestamp,
    }));
    expect((await readAll({ topic })).records).toMatchObject(expected);
  });

  test('that cannot be decoded fail with their place, or become dead letters once', async () => {
    const topic = await oracle.createTopic();
    await oracle.produce(topic, [
      { value: '1' },
      { key: 'k', value: '{oops' },
      { key: Buffer.of(255), value: '2' },
      { value: '3' },
      { value: '' },
    ]);
    await expect(readAll({ topic })).rejects.toEqual(
      keyloomError('BAD_RECORD', 'value at offset 1 in partition 0', topic, 'dead-letter'),
    );

    const dir = newFolder();
    const { values, letters } = await readAll({ topic, onBadRecord: 'dead-letter' }, { dir });
    expect(values()).toEqual([1, 3]);
    expect(letters).toMatchObject([
      { from: 'in', message: { key: Buffer.from('k'), value: Buffer.from('{oops'), offset: 1 } },
      { message: { offset: 2 }, error: { message: expect.stringContaining('the key at offset 2') } },
      { message: { offset: 4 } },
    ]);
    expect((await readAll({ topic, onBadRecord: 'dead-letter' }, { dir })).letters).toEqual([]);
  });
});

describe('transactions', () => {
  test('are read only once committed, and never if aborted', async () => {
    const topic = await oracle.createTopic();
    const write = (producer: string, ...values: string[]) =>
      oracle.produce(topic, json(values), { transaction: topic + producer });
    await write('a', 'a aborted');
    await write('b', 'b1');
    await oracle.produce(topic, json(['plain']));
    await write('a', 'a aborted too');
    await oracle.endTransaction(`${topic}a`, 'abort');
    await write('a', 'a1');
    await oracle.endTransaction(`${topic}b`, 'commit');
    await write('b', 'b open');
    await oracle.endTransaction(`${topic}a`, 'commit');
    await oracle.produce(topic, json(['behind the open one']));
    await expect.poll(async () => (await oracle.read(topic)).length).toBe(3);

    // The end falls between a record and the commit of its transaction.
    const dir = newFolder();
    expect(await valuesOf({ topic }, { dir })).toEqual(['b1', 'plain', 'a1']);
    const { values } = await open({ topic }, { dir });
    await oracle.endTransaction(`${topic}b`, 'abort');
    await expect.poll(values).toEqual(['behind the open one']);
  });

  test('that were aborted stay hidden across many fetches', async () => {
    const topic = await oracle.createTopic();
    await oracle.produce(topic, json(Array(3000).fill('x'.repeat(1000))), { transaction: topic });
    await oracle.endTransaction(topic, 'abort');
    await oracle.produce(topic, json(['kept']), { transaction: topic });
    await oracle.endTransaction(topic, 'commit');
    await oracle.readSettled(topic);
    expect(await valuesOf({ topic, group: topic }, { dir: newFolder() })).toEqual(['kept']);
    expect(await oracle.call('lag', { group: topic })).toEqual({ 0: 0 });
  });
});

describe('offsets', () => {
  test('go on from the checkpoint at any number of threads, and each start ends at what is present', async () => {
    const topic = await oracle.createTopic(5);
    const dir = newFolder();
    for (const [round, threads] of [2, 1, 3].entries()) {
      const values = range(5000).map((n) => round * 5000 + n);
      await oracle.produce(
        topic,
        values.map((n) => ({ key: `k${n}`, value: `${n}` })),
      );
      expect((await valuesOf({ topic }, { dir, threads })).sort((a, b) => a - b)).toEqual(values);
    }
  });

  test('reach the consumer group after each checkpoint, and not before', async () => {
    const topic = await oracle.createTopic(2);
    const lag = () => oracle.call('lag', { group: topic });
    const { system, records } = await open(
      { topic, group: topic },
      { dir: newFolder(), checkpoints: { interval: '1h' } },
    );
    await expect.poll(lag).toEqual({ 0: 0, 1: 0 });
    await oracle.produce(topic, [...json([1, 2, 3], { partition: 0 }), ...json([4], { partition: 1 })]);
    await expect.poll(() => records.length).toBe(4);
    expect(await lag()).toEqual({ 0: 3, 1: 1 });
    await system.checkpoint();
    await expect.poll(lag).toEqual({ 0: 0, 1: 0 });
  });

  test('begin at a time, inside a batch too, or at the end where no record is that late', async () => {
    const topic = await oracle.createTopic(2);
    const at = (partition: number) => (timestamp: number) => ({ value: `${timestamp}`, partition, timestamp });
    await oracle.produce(topic, [...[1000, 2000, 3000, 1500].map(at(0)), ...[1100].map(at(1))]);
    expect(await valuesOf({ topic, startFrom: 2000 })).toEqual([2000, 3000, 1500]);
  });

  test('are fixed for latest when start resolves, and a restart skips nothing, not in new partitions either', async () => {
    const topic = await oracle.createTopic(2);
    const dir = newFolder();
    const source = { topic, startFrom: 'latest' };
    await oracle.produce(
      topic,
      range(2).flatMap((partition) => json(['old'], { partition })),
    );
    const first = await open(source, { dir, checkpoints: { interval: '1h' } });
    await oracle.produce(topic, json(['new'], { partition: 0 }));
    await expect.poll(first.values).toEqual(['new']);
    // What a crash would leave now: no checkpoint has been taken since the record.
    const crashed = copyOf(dir);
    await first.system.stop();

    await oracle.growTopic(topic, 3);
    await oracle.produce(topic, [...json(['while down'], { partition: 1 }), ...json(['added'], { partition: 2 })]);
    expect((await valuesOf(source, { dir: crashed })).sort()).toEqual(['added', 'new', 'while down']);
  });

  test('begin at the earliest in a partition that is added while it runs', async () => {
    const topic = await oracle.createTopic();
    const { values } = await open({ topic, startFrom: 'latest', discoverEvery: '1s' }, { dir: newFolder() });
    await oracle.growTopic(topic, 2);
    await oracle.produce(topic, json([1, 2], { partition: 1 }));
    await expect.poll(values).toEqual([1, 2]);
  });

  test('that retention has removed are an error', async () => {
    const topic = await oracle.createTopic();
    const dir = newFolder();
    await oracle.produce(topic, json([1, 2]));
    await readAll({ topic }, { dir });
    await oracle.produce(topic, json([3, 4]));
    await oracle.call('deleteRecords', { topic, before: 3 });
    await expect(readAll({ topic }, { dir })).rejects.toEqual(
      keyloomError('SOURCE_CANNOT_RESUME', 'offset 2 in partition 0', 'retention has removed all before offset 3'),
    );
  });

  test('of a topic that was deleted are an error, and stay one when it is created again', async () => {
    const topic = await oracle.createTopic();
    const dir = newFolder();
    await oracle.produce(topic, json([1]));
    const { system, values } = await open({ topic }, { dir });
    await expect.poll(values).toEqual([1]);
    await oracle.deleteTopic(topic);
    await expect(system.done).rejects.toEqual(keyloomError('KAFKA_UNKNOWN_TOPIC', topic));
    await oracle.createTopic(1, {}, topic);
    await oracle.produce(topic, json([7, 8]));
    await expect(open({ topic }, { dir })).rejects.toEqual(keyloomError('SOURCE_CANNOT_RESUME', 'another topic named'));
  });
});

test('an unknown topic refuses the start, and is not created', async () => {
  await expect(open({ topic: 'misspelt' })).rejects.toEqual(keyloomError('KAFKA_UNKNOWN_TOPIC', '"misspelt"'));
  await expect(oracle.call('countPartitions', { topic: 'misspelt' })).rejects.toThrow('UnknownTopic');
});

describe('each partition', () => {
  const at = (partition: number, timestamp: number) => json([0], { partition, timestamp });

  test('has its own watermark, and the slowest counts', async () => {
    const topic = await oracle.createTopic(2);
    await oracle.produce(topic, [...at(0, 9000), ...at(1, 1000)]);
    const { watermark } = await open({ topic }, { args: { eventTime: '{}' } });
    await expect.poll(watermark).toBe(999);
    await oracle.produce(topic, at(1, 20_000));
    await expect.poll(watermark).toBe(8999);
  });

  test('goes idle by itself, and then holds no other back', async () => {
    const topic = await oracle.createTopic(2);
    await oracle.produce(topic, at(0, 9000));
    const { watermark } = await open({ topic }, { args: { eventTime: '{"idleAfter":300}' } });
    await expect.poll(watermark).toBe(8999);
  });
});

describe('a shard', () => {
  test('reads only its partitions, and is refused on the state of another with nothing changed', async () => {
    const topic = await oracle.createTopic(5);
    const dir = newFolder();
    await oracle.produce(
      topic,
      range(5).flatMap((partition) => json([partition], { partition })),
    );
    expect((await valuesOf({ topic, shard: { index: 1, of: 2 } }, { dir })).sort()).toEqual([1, 3]);
    const commits = readFileSync(join(dir, 'commits.log'));
    for (const shard of [{ index: 0, of: 2 }, { index: 1, of: 4 }, undefined]) {
      await expect(open({ topic, shard }, { dir })).rejects.toEqual(
        keyloomError('STATE_INCOMPATIBLE', 'shard: { index: 1, of: 2 }'),
      );
    }
    expect(readFileSync(join(dir, 'commits.log'))).toEqual(commits);
  });

  test('needs a partition of its own', async () => {
    const topic = await oracle.createTopic(2);
    await expect(open({ topic, shard: { index: 0, of: 3 } })).rejects.toEqual(
      keyloomError('BAD_OPTION', 'only 2 partitions'),
    );
  });
});
