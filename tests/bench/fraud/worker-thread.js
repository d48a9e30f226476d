// The thread of the hand-written detector. It answers each batch with its alerts.
import { parentPort } from 'node:worker_threads';
import { packr } from './batch-codec.js';
import { detectAll } from './map-detector.js';

const cards = new Map();

parentPort.on('message', (batch) => {
  const alerts = new Uint8Array(packr.pack(detectAll(cards, packr.unpack(Buffer.from(batch.buffer)))));
  parentPort.postMessage(alerts, [alerts.buffer]);
});
