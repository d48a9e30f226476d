/** The sink that writes to a topic. */
import { defineSink, type Sink } from '../../../actors/sink.js';
import { KafkaWriter } from './sink/kafka-writer.js';
import type { Parcel } from './sink/parcel.js';
import { checkSinkOptions, type KafkaSinkOptions } from './sink/sink-options.js';

/** By default exactly once for readers of committed records, which get them when their checkpoint is durable. */
export function kafkaSink<T>(name: string, options: KafkaSinkOptions<T>): Sink<T> {
  const settings = checkSinkOptions(name, options as KafkaSinkOptions<unknown>);
  return defineSink<T, Parcel[]>({
    name,
    async open(context) {
      const writer = new KafkaWriter(settings, context);
      await writer.open();
      return writer;
    },
  });
}
