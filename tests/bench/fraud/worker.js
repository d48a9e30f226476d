// The fraud detector on a hand-written worker.
import { Worker } from 'node:worker_threads';
import { batchSender } from '../tally/batch-sender.js';
import { packr } from './batch-codec.js';
import { timeDetector } from './workload.js';

export default async function run(sizes) {
  const worker = new Worker(new URL('./worker-thread.js', import.meta.url));
  const alerts = [];
  worker.on('message', (batch) => alerts.push(...packr.unpack(Buffer.from(batch.buffer))));
  const figures = await timeDetector(sizes, { ...batchSender(worker, packr), alerts });
  await worker.terminate();
  return figures;
}
