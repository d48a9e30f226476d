/** What a source's decoder does with one record, apart from any broker. */
import { expect, onTestFinished, test, vi } from 'vitest';
import { RecordDecoder } from '../../../runtime/connectors/kafka/source/record-decoder.js';
import { checkSourceOptions } from '../../../runtime/connectors/kafka/source/source-options.js';
import type { RecordCursor } from '../../../runtime/connectors/kafka/wire/batch-reader.js';

const bytes = Buffer.from('1');
const place = { offset: 7, keyAt: 0, keyLength: 1, valueAt: 0, valueLength: 1, headerCount: 0 };
const cursor = { ...place, bytes, key: bytes, value: bytes } as unknown as RecordCursor;

test.each(['decode', 'decodeKey'])(
  'a %s that hangs is named with its record, and one that answers is not',
  async (name) => {
    vi.useFakeTimers();
    const log = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => {
      vi.useRealTimers();
      log.mockRestore();
    });
    const answers = [Promise.resolve(1), new Promise(() => {})];
    const settings = checkSourceOptions('in', {
      brokers: '127.0.0.1:1',
      topic: 'orders',
      [name]: () => answers.shift(),
    });
    const context = { signal: new AbortController().signal, deadLetter() {}, toPlain: (value: unknown) => value };
    const decoder = new RecordDecoder(settings, 'orders', 3, context);
    await decoder.add(cursor);
    void decoder.add(cursor);
    await vi.advanceTimersByTimeAsync(19_999);
    expect(log).not.toHaveBeenCalled();
    await vi.advanceTimersByTimeAsync(1);
    expect(log.mock.calls).toEqual([
      ['%s', expect.stringContaining(`20 s for ${name} at offset 7 in partition 3 of topic "orders"`)],
    ]);
  },
);
