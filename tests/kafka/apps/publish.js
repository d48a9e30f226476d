// Writes to a sink what the host pushes, or asks of an actor. `args.sink` holds the options as JSON.
import { defineActor, defineApp, from, input, output } from 'keyloom';
import { kafkaSink } from 'keyloom/kafka';

export const records = input('records');

export const relay = defineActor({
  name: 'relay',
  outputs: { records: output() },
  receive: (record, { out }) => out.records.emit(record),
});

/** Each part of a Kafka record comes from the field of its name. */
const BY_FIELD = {
  key: ({ key }) => key,
  encode: ({ value }) => value,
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
