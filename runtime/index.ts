/** The package `keyloom`. */
export * from '../actors/index.js';
export { fileSink } from './connectors/files/file-sink.js';
export { type FileOptions, fileSource } from './connectors/files/file-source.js';
export { printSink } from './connectors/print-sink.js';
export type { CheckpointInfo } from './host/checkpoints/coordinator.js';
export { isHost } from './platform/node/is-host.js';
export type { Metrics } from './host/status/metrics.js';
export type { StartOptions } from './host/settings.js';
export { start } from './host/start.js';
export type { SystemEvents } from './host/supervision/supervisor.js';
export type { System } from './host/system.js';
