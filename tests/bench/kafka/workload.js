// Fills a topic through the Java client, times a contestant that adds it up, and checks its totals.
import { deepStrictEqual } from 'node:assert';
import { once } from 'node:events';
import { pipeline } from 'node:stream/promises';
import { Broker, java } from '../../kafka/broker.js';
import { elapsedMs, millionsPerSecond, seededRandom } from '../harness/instruments.js';

export const TOPIC = 'payments';

/** `addUp` gets the broker's address, and gives the totals as a `Map`. Its start is timed too, and `close` is not. */
export async function timeTotals({ count, keys, partitions }, addUp, close) {
  const broker = await Broker.start();
  try {
    const expected = new Map();
    const filler = java('Fill', [broker.address, TOPIC, String(partitions)], 'inherit', 300);
    const [[code]] = await Promise.all([once(filler, 'exit'), pipeline(lines(count, keys, expected), filler.stdin)]);
    if (code !== 0) throw new Error('The topic could not be filled.');
    let totals;
    const ms = await elapsedMs(async () => (totals = await addUp(broker.address)));
    await close();
    deepStrictEqual(totals, expected);
    return { rate: millionsPerSecond(count, ms) };
  } finally {
    await broker.stop();
  }
}

export function addPayment(totals, user, amount) {
  let total = totals.get(user);
  if (total === undefined) totals.set(user, (total = { count: 0, sum: 0 }));
  total.count++;
  total.sum += amount;
}

function* lines(count, keys, expected) {
  const random = seededRandom();
  for (let n = 0; n < count;) {
    let text = '';
    for (const end = Math.min(count, n + 1000); n < end; n++) {
      const user = `user-${Math.floor(random() * keys)}`;
      const amount = Math.floor(random() * 10_000);
      addPayment(expected, user, amount);
      text += `${user}\t${JSON.stringify({ user, amount, at: 1_700_000_000_000 + n })}\n`;
    }
    yield text;
  }
}
