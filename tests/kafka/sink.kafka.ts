import { randomBytes } from 'node:crypto';
import type { StartOptions } from 'keyloom';
import { describe, expect, test } from 'vitest';
import { keyloomError, onThreads, range } from '../host/systems.js';
import app, { records, relay } from './apps/publish.js';
import { broker, copyOf, newFolder, oracle } from './cluster.js';

const HOUR = 3_600_000;

async function open(sink: object, { args, ...options }: StartOptions = {}) {
  const system = await onThreads(app, {
    threads: 1,
    checkpoints: { interval: '1h' },
    ...options,
    args: { ...args, sink: JSON.stringify({ brokers: broker.address, ...sink }) },
  });
  system.on('error', () => {});
  return system;
}

async function publish(sink: object, given: object[], options?: StartOptions) {
  const system = await open(sink, options);
  for (const record of given) if (!system.push(records, record)) await system.ready();
  await system.stop();
}

const valuesIn = async (topic: string) => (await oracle.readSettled(topic)).map(({ value }) => value);

describe('records', () => {
  test('reach the Java client with key, headers and timestamp, and null makes a tombstone', async () => {
    const topic = await oracle.createTopic();
    await publish({ topic }, [
      {
        key: 'ключ',
        value: '😀',
        timestamp: 1_700_000_000_000,
        headers: { a: 'é', b: Buffer.from('x'), c: null, d: undefined },
      },
      { key: Buffer.from('k'), value: null, timestamp: 3 },
      { value: new Uint8Array(0), timestamp: 1_700_000_000_064 },
    ]);
    expect(await oracle.readSettled(topic)).toMatchObject([
      {
        key: 'ключ',
        value: '😀',
        timestamp: 1_700_000_000_000,
        headers: [
          ['a', 'é'],
          ['b', 'x'],
          ['c', null],
        ],
      },
      { key: 'k', value: null, timestamp: 3, headers: [] },
      { key: null, value: '', timestamp: 1_700_000_000_064 },
    ]);
  });

  test('are JSON by default, with the time of writing', async () => {
    const topic = await oracle.createTopic();
    const before = Date.now();
    await publish({ topic }, [{ n: 1n, at: new Date(0) }], { args: { isPlain: 'yes' } });
    const [{ key, value, timestamp }] = await oracle.readSettled(topic);
    expect([key, value]).toEqual([null, '{"n":"1","at":"1970-01-01T00:00:00.000Z"}']);
    expect(timestamp).toSatisfy((at) => at >= before && at <= Date.now());
  });

  test('go to the partition that the Java client picks for their key', async () => {
    const [ours, theirs] = [await oracle.createTopic(7), await oracle.createTopic(7)];
    const keys = ['', 'é', '😀', ...range(2000).map((n) => (n % 2 ? `user-${n}` : randomBytes(n % 41)))];
    const given = keys.map((key, n) => ({ key, value: `${n}` }));
    await oracle.produce(theirs, given);
    await publish({ topic: ours }, given);
    const places = async (topic: string) =>
      (await oracle.readSettled(topic)).map(({ partition, value }) => [partition, value]);
    expect(await places(ours)).toEqual(await places(theirs));
  });

  test.each(['gzip', 'snappy', 'lz4'])('are read by the Java client when compressed with %s', async (compression) => {
    const topic = await oracle.createTopic(1, { 'max.message.bytes': 200_000 });
    // The last is over the topic's limit until it is compressed.
    const values = [...range(5000).map((n) => `value ${n} `.repeat(n % 20)), 'z'.repeat(500_000)];
    await publish(
      { topic, compression },
      values.map((value) => ({ value })),
    );
    expect((await valuesIn(topic)).join() === values.join()).toBe(true);
  });

  test.each([
    ['is too large for the topic', { 'max.message.bytes': 5000 }, { value: 'x'.repeat(5000) }, 'max.message.bytes'],
    ['has no key for a compacted topic', { 'cleanup.policy': 'compact' }, { value: 'x' }, 'compacted'],
    ['is two hours ahead', {}, { value: 'x', timestamp: Date.now() + 2 * HOUR }, 'message.timestamp.after.max.ms'],
    [
      'is older than the topic allows',
      { 'message.timestamp.before.max.ms': HOUR },
      { value: 'x', timestamp: 5 },
      'message.timestamp.before.max.ms',
    ],
    ['has a number for a key', {}, { key: 7, value: 'x' }, 'key must give a string'],
  ])('fail before a checkpoint holds one that %s', async (_, configs, record, text) => {
    const topic = await oracle.createTopic(1, configs);
    const dir = newFolder();
    await expect(publish({ topic }, [record], { dir })).rejects.toEqual(keyloomError('BAD_RECORD', topic, text));
    await publish({ topic }, [{ key: 'k', value: 'good', timestamp: Date.now() }], { dir });
    expect(await valuesIn(topic)).toEqual(['good']);
  });

  test('are measured as a topic with a codec of its own stores them', async () => {
    const topic = await oracle.createTopic(1, { 'max.message.bytes': 5000, 'compression.type': 'uncompressed' });
    const refused = publish({ topic, compression: 'gzip' }, [{ value: 'x'.repeat(6000) }]);
    await expect(refused).rejects.toEqual(keyloomError('BAD_RECORD', 'max.message.bytes'));
  });

  test.each([
    ['within the usual limit', {}, HOUR - 60_000],
    ['if the topic allows it', { 'message.timestamp.after.max.ms': 3 * HOUR }, 2 * HOUR],
    ['if the broker sets the time', { 'message.timestamp.type': 'LogAppendTime' }, 2 * HOUR],
  ])('may be ahead %s', async (_, configs, aheadMs) => {
    const topic = await oracle.createTopic(1, configs);
    await publish({ topic }, [{ value: 'x', timestamp: Date.now() + aheadMs }]);
    expect(await valuesIn(topic)).toEqual(['x']);
  });

  test('keep their order when key and encode are async for some, and a rejection is a bad record', async () => {
    const topic = await oracle.createTopic();
    const given = range(2000).map((n) => ({ key: `k${n}`, value: `${n}`, later: ['key', 'value', 'both', ''][n % 4] }));
    await publish({ topic }, given, { dir: newFolder(), checkpoints: { interval: 10 } });
    expect(await oracle.readSettled(topic)).toMatchObject(given.map(({ key, value }) => ({ key, value })));
    const refused = publish({ topic }, [{ value: 'reject', later: 'value' }]);
    await expect(refused).rejects.toEqual(keyloomError('BAD_RECORD', topic, 'No such schema'));
  });
});

test('an unknown topic refuses the start', async () => {
  await expect(open({ topic: 'mistyped' })).rejects.toEqual(keyloomError('KAFKA_UNKNOWN_TOPIC', '"mistyped"'));
});

test('at least once, records are there without a checkpoint, in order', async () => {
  const topic = await oracle.createTopic();
  const system = await open({ topic, delivery: 'at-least-once' }, { dir: newFolder() });
  const values = range(3000).map((n) => `${n}`.padEnd(300));
  for (const value of values) system.push(records, { value });
  await system.settle();
  expect((await oracle.read(topic)).map(({ value }) => value)).toEqual(values);
});

describe('exactly once', () => {
  test('nothing reaches the topic before its checkpoint', async () => {
    const topic = await oracle.createTopic();
    const system = await open({ topic }, { dir: newFolder() });
    system.push(records, { value: 'a' });
    await system.settle();
    expect(await oracle.read(topic, 'read_uncommitted')).toEqual([]);
    await system.checkpoint();
    expect(await valuesIn(topic)).toEqual(['a']);
  });

  test('checkpoints for replies share transactions, and a restore from one repeats nothing', async () => {
    const topic = await oracle.createTopic();
    const dir = newFolder();
    const system = await open({ topic }, { dir });
    const values = range(300).map(String);
    for (const value of values) await system.ask(relay, 0, { value });
    await expect.poll(() => valuesIn(topic)).toEqual(values);
    const crashed = copyOf(dir);
    await system.stop();
    await publish({ topic }, [], { dir: crashed });
    expect(await valuesIn(topic)).toEqual(values);
  });

  test('more than a checkpoint should hold is published before the interval is over', async () => {
    const topic = await oracle.createTopic(2);
    const system = await open({ topic }, { dir: newFolder() });
    const filler = 'x'.repeat(100_000);
    for (const n of range(400)) if (!system.push(records, { key: `${n}`, value: filler })) await system.ready();
    await expect.poll(async () => (await oracle.read(topic)).length).toBeGreaterThan(300);
    await system.stop();
    expect((await oracle.readSettled(topic)).map(({ key }) => Number(key)).sort((a, b) => a - b)).toEqual(range(400));
  });

  test('going back to a savepoint writes again what came after it and nothing else, though checkpoint ids repeat', async () => {
    const topic = await oracle.createTopic();
    const savepoint = newFolder();
    const system = await open({ topic }, { dir: newFolder() });
    system.push(records, { value: 'in the savepoint' });
    await system.settle();
    await system.savepoint(savepoint);
    for (const value of ['after 1', 'after 2']) await system.ask(relay, 0, { value });
    await system.stop();
    for (const value of ['again 1', 'again 2'])
      await publish({ topic }, [{ value }], { dir: newFolder(), restoreFrom: savepoint });
    expect(await valuesIn(topic)).toEqual(['in the savepoint', 'after 1', 'after 2', 'again 1', 'again 2']);
  });

  test('a system is fenced by one that restores its savepoint, unless that writes to another topic', async () => {
    const [topic, elsewhere] = [await oracle.createTopic(), await oracle.createTopic()];
    const savepoint = newFolder();
    const original = await open({ topic }, { dir: newFolder() });
    await original.savepoint(savepoint);

    await publish({ topic: elsewhere }, [{ value: 'copy' }], { restoreFrom: savepoint });
    await original.ask(relay, 0, { value: 'original' });
    await original.checkpoint();

    await publish({ topic }, [{ value: 'successor' }], { restoreFrom: savepoint });
    original.push(records, { value: 'zombie' });
    await expect(original.stop()).rejects.toEqual(keyloomError('KAFKA_FENCED', topic));
    expect(await valuesIn(topic)).toEqual(['original', 'successor']);
    expect(await valuesIn(elsewhere)).toEqual(['copy']);
  });

  test("another producer's open transaction in the marker topic does not hold up a restore", async () => {
    const topic = await oracle.createTopic();
    const sink = { topic, markerTopic: await oracle.createTopic(1, { 'cleanup.policy': 'compact' }) };
    await oracle.produce(sink.markerTopic, [{ key: 'other', value: '{}' }], { transaction: topic });
    const dir = newFolder();
    for (const value of ['a', 'b']) await publish(sink, [{ value }], { dir });
    expect(await valuesIn(topic)).toEqual(['a', 'b']);
    await oracle.endTransaction(topic, 'abort');
  });

  test('a marker outlives compaction', async () => {
    const topic = await oracle.createTopic();
    const configs = {
      'cleanup.policy': 'compact',
      'segment.ms': 1,
      'min.cleanable.dirty.ratio': 0,
      'delete.retention.ms': 0,
    };
    const sink = { topic, markerTopic: await oracle.createTopic(1, configs) };
    const savepoint = newFolder();
    const system = await open(sink, { dir: newFolder() });
    system.push(records, { value: 'a' });
    await system.settle();
    await system.savepoint(savepoint);
    await system.ask(relay, 0, { value: 'b' });
    await system.stop();
    await oracle.produce(sink.markerTopic, [{ key: 'other', value: '{}', timestamp: Date.now() + 60_000 }]);
    const keys = async () => (await oracle.read(sink.markerTopic)).map(({ key }) => key);
    await expect.poll(keys).toSatisfy((all) => new Set(all).size === all.length);
    await publish(sink, [], { restoreFrom: savepoint });
    expect(await valuesIn(topic)).toEqual(['a', 'b']);
  });

  test('a marker that is lost refuses the start until the user says what to do', async () => {
    const topic = await oracle.createTopic();
    const sink = { topic, markerTopic: `${topic}-markers` };
    const dir = newFolder();
    await publish(sink, [{ value: 'a' }], { dir });
    for (const [onLostMarker, expected] of [
      ['skip', ['a']],
      ['publish', ['a', 'a']],
    ]) {
      await oracle.deleteTopic(sink.markerTopic);
      await expect(open(sink, { dir })).rejects.toEqual(keyloomError('KAFKA_MARKER_LOST', '1 records', 'onLostMarker'));
      await publish({ ...sink, onLostMarker }, [], { dir: copyOf(dir) });
      expect(await valuesIn(topic)).toEqual(expected);
    }
  });

  test('a marker topic that deletes old records is refused', async () => {
    const sink = { topic: await oracle.createTopic(), markerTopic: await oracle.createTopic() };
    await expect(open(sink)).rejects.toEqual(keyloomError('BAD_OPTION', 'cleanup.policy'));
  });
});
