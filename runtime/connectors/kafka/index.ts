/** The package `keyloom/kafka`. docs/kafka.md is its manual. */
export type { KafkaConnection, KafkaSasl } from './cluster/connection-options.js';
export { kafkaSink } from './kafka-sink.js';
export { kafkaSource } from './kafka-source.js';
export type { KafkaSinkOptions } from './sink/sink-options.js';
export type { KafkaMessage, KafkaRecord, KafkaSourceOptions } from './source/source-options.js';
