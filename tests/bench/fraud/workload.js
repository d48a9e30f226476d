// The fraud detector's payments, how they are timed, and the check of every alert.
import assert from 'node:assert/strict';
import { seededRandom } from '../harness/instruments.js';
import { FIRST_AT, timePasses } from '../tally/workload.js';
import { detectAll } from './map-detector.js';

const COUNTRIES = ['US', 'DE', 'BR', 'IN', 'JP', 'NG', 'FR', 'AU'];
const CATEGORIES = ['grocery', 'fuel', 'travel', 'restaurant', 'electronics'];

/** `sendAll` takes payments, and `settle` resolves once all their alerts are in `alerts`. */
export async function timeDetector({ keys, count }, { sendAll, settle, alerts }) {
  const payments = makePayments(keys, count);
  const { rate, passes } = await timePasses({ pass: (pass) => sendAll(redate(payments, pass)), finish: settle, count });

  const cards = new Map();
  const expected = Array.from({ length: passes }, (_, pass) => detectAll(cards, redate(payments, pass))).flat();
  assert.equal(new Set(expected.map(({ rule }) => rule)).size, 3, 'The payments must set off every rule.');
  const inOrder = (list) => list.map((alert) => JSON.stringify(alert)).sort();
  assert.deepEqual(inOrder(alerts), inOrder(expected));
  return { rate, alerts: (100 * alerts.length) / (passes * count) };
}

/** One payment in 200 is large, and one in 200 is made abroad. */
function makePayments(keys, count) {
  const random = seededRandom();
  const below = (limit) => Math.floor(random() * limit);
  return Array.from({ length: count }, (_, index) => {
    const number = below(keys);
    const country = COUNTRIES[(number + (below(200) === 0 ? 1 : 0)) % COUNTRIES.length];
    return {
      card: `card-${number}`,
      at: FIRST_AT + index,
      amount: { cents: (500 + below(5000)) * (below(200) === 0 ? 50 : 1), currency: 'USD' },
      merchant: {
        id: `shop-${below(10_000)}`,
        category: CATEGORIES[below(CATEGORIES.length)],
        place: { country, latitude: 180 * random() - 90, longitude: 360 * random() - 180 },
      },
    };
  });
}

/** Event time goes on from one pass to the next. */
function redate(payments, pass) {
  const firstAt = FIRST_AT + pass * payments.length;
  for (let index = 0; index < payments.length; index++) payments[index].at = firstAt + index;
  return payments;
}
