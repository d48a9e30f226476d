// The host's side of a hand-written worker: batches packed by msgpackr and transferred, with backpressure.
import { once } from 'node:events';

const BATCH_EVENTS = 1000;
/** Enough that the thread never runs dry, and few enough that memory stays bounded. */
const MAX_BATCHES_IN_FLIGHT = 64;

/** The worker must answer each batch with one message. */
export function batchSender(worker, packr) {
  let inFlight = 0;
  worker.on('message', () => inFlight--);

  async function waitForInFlight(most) {
    while (inFlight > most) await once(worker, 'message');
  }

  async function sendAll(events) {
    for (let first = 0; first < events.length; first += BATCH_EVENTS) {
      // pack() returns a view of its own arena, which cannot be transferred.
      const batch = new Uint8Array(packr.pack(events.slice(first, first + BATCH_EVENTS)));
      worker.postMessage(batch, [batch.buffer]);
      if (++inFlight === MAX_BATCHES_IN_FLIGHT) await waitForInFlight(MAX_BATCHES_IN_FLIGHT / 2);
    }
  }

  return { sendAll, settle: () => waitForInFlight(0) };
}
