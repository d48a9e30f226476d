import { types } from 'node:util';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { KeyloomError } from '../../actors/checks/errors.js';
import { recordError, reviveError } from '../../runtime/codec/stored/error-record.js';
import { StoredCodec } from '../../runtime/codec/stored/stored-codec.js';
import { openCodec } from '../../runtime/inspect/open-codec.js';
import { jsonText as cliJson } from '../../runtime/inspect/value-json.js';
import { jsonText as sinkJson } from '../../runtime/connectors/files/sink/json-text.js';

class Declined extends Error {
  override name = 'Declined';
  constructor(readonly cents: number) {
    super(`${cents} cents declined`, { cause: new RangeError('over the limit') });
  }
}
class Unlisted extends TypeError {}
Unlisted.prototype.name = 'Unlisted';

const codec = new StoredCodec({ Declined });
const ways: [string, <T>(value: T) => T][] = [
  ['stored', (value) => codec.decode(codec.encode(value, 'value')) as never],
  ['copied', (value) => codec.copy(value, 'value')],
];

describe.each(ways)('an error that is %s', (_, pass) => {
  test.each([
    new Error('plain'),
    new SyntaxError('with a cause', { cause: { at: 3 } }),
    new AggregateError([new URIError('one')], 'many'),
    new KeyloomError('STOPPED', 'ours'),
    new Declined(250),
  ])('keeps its class, stack and fields: $message', (error) => {
    const [copy] = pass([error]);
    expect(copy).not.toBe(error);
    expect([types.isNativeError(copy), Object.getPrototypeOf(copy)]).toEqual([true, Object.getPrototypeOf(error)]);
    expect(Object.getOwnPropertyDescriptors(copy)).toStrictEqual(Object.getOwnPropertyDescriptors(error));
  });

  test.each([
    [new Unlisted('text'), TypeError, 'Unlisted'],
    [new DOMException('text', 'AbortError'), Error, 'AbortError'],
    [runInNewContext('new RangeError("text")') as Error, RangeError, 'RangeError'],
  ])('of an unknown class keeps its name, under the nearest known one (%#)', (error, base, name) => {
    const copy = pass(error);
    expect([copy.constructor, copy.name, copy.message, copy.stack]).toEqual([base, name, 'text', error.stack]);
  });

  test('leaves behind the fields that cannot be stored, and those that lead back to it', () => {
    const error = Object.assign(new Error('outer'), { code: 7, retry() {}, request: { socket: new WeakMap() } });
    const holder = { error };
    Object.assign(error, { holder, cause: new Error('inner', { cause: error }) });
    const copy = pass(holder).error;
    expect(Object.keys(copy)).toEqual(['code', 'cause']);
    expect([(copy.cause as Error).message, (copy.cause as Error).cause]).toEqual(['inner', undefined]);
  });
});

test('an error counts toward the limit on size with all its fields', () => {
  const error = Object.assign(new Error(), { body: Buffer.alloc(2 ** 24 + 100) });
  expect(() => codec.check({ error }, 'message')).toThrow('16 MiB');
});

test('a thrown error of a registered class is revived as one, and as a plain error where the class is unknown', () => {
  const record = structuredClone(recordError(new Declined(5), codec));
  expect(reviveError(record, codec)).toBeInstanceOf(Declined);
  for (const error of [reviveError(record, codec), reviveError(record)]) {
    expect(error).toMatchObject({ name: 'Declined', message: '5 cents declined', cents: 5 });
  }
});

test('JSON shows what an error says, also where its class is not at hand', () => {
  const error = new Declined(5);
  expect(JSON.parse(sinkJson({ error }))).toEqual({ error: { name: 'Declined', message: error.message, cents: 5 } });
  const shown: unknown = JSON.parse(cliJson(openCodec.decode(codec.encode(error, 'value'))));
  expect(shown).toMatchObject({ $class: 'Declined', message: error.message, cause: { $class: 'RangeError' } });
});
