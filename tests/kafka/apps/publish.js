// Writes to a sink what the host pushes, or asks of an actor. `args.sink` holds the options as JSON.
import { defineActor, defineApp, from, input, output } from 'keyloom';
import { kafkaSink } from 'keyloom/kafka';

export const records = input('records');

export const relay = defineActor({
  name: 'relay',
  outputs: { records: output() },
  receive: (record, { out }) => out.records.emit(record),
});

async function inAWhile(content) {
  await new Promise(setImmediate);
  if (content === 'reject') throw new Error('No such schema');
  return content;
}

/** Each part of a Kafka record comes from the field of its name. `later` says which come as a promise. */
const BY_FIELD = {
  key: ({ key, later }) => (later === 'key' || later === 'both' ? inAWhile(key) : key),
  encode: ({ value, later }) => (later === 'value' || later === 'both' ? inAWhile(value) : value),
  headers: ({ headers = {} }) => headers,
  timestamp: ({ timestamp = 0 }) => timestamp,
};

export default defineApp(import.meta.url, ({ sink, isPlain }) => ({
  flows: [
    from(records)
      .keyBy((record) => record.via ?? 0)
      .to(relay),
    from(relay.outputs.records).into(kafkaSink('out', { ...JSON.parse(sink), ...(!isPlain && BY_FIELD) })),
  ],
}));
