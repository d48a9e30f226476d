// Reads a source, and emits each record. `args.source` holds the options as JSON.
import { defineActor, defineApp, from, output } from 'keyloom';
import { kafkaSource } from 'keyloom/kafka';

export const collector = defineActor({
  name: 'collector',
  outputs: { records: output() },
  receive: (record, { out }) => out.records.emit(record),
});

const DECODERS = {
  binary: {
    decodeKey: (key) => key.readUInt16BE(),
    decode: (value, { headers, offset }) => `${value.toString('hex')} ${headers.unit} ${offset}`,
  },
  async: { decode: async () => 1 },
};

export default defineApp(import.meta.url, ({ source, decoders, eventTime }) => {
  const records = from(kafkaSource('in', { ...JSON.parse(source), ...DECODERS[decoders] }));
  const timed = eventTime ? records.eventTime(({ timestamp }) => timestamp, JSON.parse(eventTime)) : records;
  return { flows: [timed.keyBy(({ partition }) => partition).to(collector)] };
});
