/** Runs a sink's callbacks on a record, and refuses what the topic would. */
import { checkTimestamp } from '../../../../actors/checks/duration.js';
import { KeyloomError, messageOf, show } from '../../../../actors/checks/errors.js';
import { jsonText } from '../../files/sink/json-text.js';
import { isThenable } from '../thenable.js';
import type { Content, OutgoingRecord } from '../wire/batch-writer.js';
import type { SinkSettings } from './sink-options.js';
import type { TopicRules } from './topic-rules.js';

export interface Encoded extends OutgoingRecord {
  readonly key: Uint8Array | null;
}

const NO_HEADERS: OutgoingRecord['headers'] = [];
/** A record grows older until it is published. This much is allowed for that, or a tenth of the topic's limit if less. */
const AGEING_MS = 60_000;

/** A promise only if `key` or `encode` has given one. */
export function encodeRecord(
  settings: SinkSettings,
  rules: TopicRules,
  record: unknown,
  now: number,
): Encoded | Promise<Encoded> {
  try {
    const key = settings.key?.(record);
    if (isThenable(key)) return encodeLater(settings, rules, record, key);
    const value = valueOf(settings, record);
    if (isThenable(value)) return encodeLater(settings, rules, record, key, value);
    return assemble(settings, rules, record, key, value, now);
  } catch (cause) {
    throw badRecord(settings, messageOf(cause), { cause });
  }
}

export function badRecord({ connection, topic }: SinkSettings, reason: string, options?: ErrorOptions): KeyloomError {
  const message = `Kafka ${connection.owner} cannot write a record to topic ${show(topic)}: ${reason.replace(/\.$/, '')}.`;
  return new KeyloomError('BAD_RECORD', message, options);
}

async function encodeLater(
  settings: SinkSettings,
  rules: TopicRules,
  record: unknown,
  key: unknown,
  value?: PromiseLike<unknown>,
): Promise<Encoded> {
  try {
    return assemble(settings, rules, record, await key, await (value ?? valueOf(settings, record)), Date.now());
  } catch (cause) {
    throw badRecord(settings, messageOf(cause), { cause });
  }
}

function valueOf({ encode }: SinkSettings, record: unknown): unknown {
  return encode ? encode(record) : jsonText(record);
}

function assemble(
  { headers, timestamp }: SinkSettings,
  rules: TopicRules,
  record: unknown,
  key: unknown,
  value: unknown,
  now: number,
): Encoded {
  const keyContent = checkContent('key', key ?? null);
  if (keyContent === null && rules.isCompacted)
    throw new Error('The topic is compacted, so key must give each record a key');
  return {
    key: typeof keyContent === 'string' ? Buffer.from(keyContent) : keyContent,
    value: checkContent('encode', value),
    headers: headers ? checkHeaders(headers(record)) : NO_HEADERS,
    timestamp: timestamp ? checkTime(timestamp(record), rules, now) : now,
  };
}

function checkContent(callback: string, content: unknown): Content {
  if (content === null || typeof content === 'string' || content instanceof Uint8Array) return content;
  const gave = content instanceof Promise ? 'a promise' : show(content);
  throw new Error(`${callback} must give a string, bytes or null, but gave ${gave}`);
}

function checkHeaders(headers: unknown): OutgoingRecord['headers'] {
  const prototype: unknown = typeof headers === 'object' && headers !== null && Object.getPrototypeOf(headers);
  if (prototype !== Object.prototype && prototype !== null)
    throw new Error(`headers must give a plain object, but gave ${show(headers)} that is not one`);
  return Object.entries(headers as object)
    .filter(([, content]) => content !== undefined)
    .map(([name, content]) => [name, checkContent(`header ${show(name)}`, content)]);
}

function checkTime(timestamp: unknown, { maxAheadMs, maxBehindMs }: TopicRules, now: number): number {
  const time = checkTimestamp('What timestamp gives', timestamp);
  if (time < 0) throw new Error(`timestamp gave ${time}, and Kafka has no times before 1970`);
  const isAhead = time > now;
  const limitMs = isAhead ? maxAheadMs : Math.ceil(maxBehindMs - Math.min(AGEING_MS, maxBehindMs / 10));
  if (Math.abs(time - now) <= limitMs) return time;
  throw new Error(
    `timestamp gave ${new Date(time).toISOString()}, which is more than ${limitMs} ms ${isAhead ? 'ahead of' : 'behind'} ` +
      `the clock. Give another, or raise the topic's message.timestamp.${isAhead ? 'after' : 'before'}.max.ms`,
  );
}
