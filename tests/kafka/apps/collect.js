// Reads a source, and emits each record. `args.source` holds the options as JSON.
import { defineActor, defineApp, from, output } from 'keyloom';
import { kafkaSource } from 'keyloom/kafka';

export const collector = defineActor({
  name: 'collector',
  outputs: { records: output() },
  receive: (record, { out }) => out.records.emit(record),
});

export class Registered {
  constructor(inner) {
    this.inner = inner;
  }
}

class Unregistered extends Registered {}

const DECODERS = {
  binary: {
    decodeKey: (key) => key.readUInt16BE(),
    decode: (value, { headers, offset }) => `${value.toString('hex')} ${headers.unit} ${offset}`,
  },
  async: {
    decodeKey: (key) => (key.length > 1 ? Promise.resolve(String(key)) : String(key)),
    decode: (value, { offset }) =>
      offset % 3 === 0 ? JSON.parse(value) : new Promise(setImmediate).then(() => JSON.parse(value)),
  },
  classes: {
    decodeKey: () => new Unregistered(1),
    decode: () => new Unregistered([new Registered(new Unregistered(2))]),
  },
};

export default defineApp(import.meta.url, ({ source, decoders, eventTime }) => {
  const records = from(kafkaSource('in', { ...JSON.parse(source), ...DECODERS[decoders] }));
  const timed = eventTime ? records.eventTime(({ timestamp }) => timestamp, JSON.parse(eventTime)) : records;
  return { classes: { Registered }, flows: [timed.keyBy(({ partition }) => partition).to(collector)] };
});
