// The hand-written worker: batches packed by msgpackr and transferred to a thread that keeps a Map.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { packr } from './batch-codec.js';
import { batchSender } from './batch-sender.js';
import { checkTallies, makeEvents, timePasses } from './workload.js';

export default async function run({ keys, kind }) {
  const events = makeEvents(keys, { kind });
  const worker = new Worker(new URL('./worker-thread.js', import.meta.url));
  const { sendAll, settle } = batchSender(worker, packr);
  const { rate, passes } = await timePasses({ pass: () => sendAll(events), finish: settle });
  worker.postMessage('report');
  const [tallies] = await once(worker, 'message');
  await checkTallies(tallies, { events, keys, passes });
  await worker.terminate();
  return { rate };
}
