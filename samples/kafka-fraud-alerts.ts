/**
 * Reads payments from the topic `payments`, and writes an alert to the topic `fraud-alerts` when a card pays more than
 * five times in ten minutes, or more than ten times its average amount. Kill it at any moment and start it again: a
 * reader of committed records sees each alert once.
 *
 * Both topics must exist. A payment has its card as the key, and JSON such as {"cents":1200} as the value. One card's
 * payments are in one partition, so they arrive in the order in which they were written.
 *
 *     npm run sample -- samples/kafka-fraud-alerts.ts BROKERS [DIR]
 */
import { fileURLToPath } from 'node:url';
import { aggregatingState, defineActor, defineApp, from, isHost, listState, output, start } from 'keyloom';
import { type KafkaRecord, kafkaSink, kafkaSource } from 'keyloom/kafka';

export interface Payment {
  card: string;
  cents: number;
  at: number;
}

export type Alert = Payment & ({ rule: 'burst'; payments: number } | { rule: 'spike'; averageCents: number });

const BURST = { payments: 5, withinMs: 10 * 60_000 };
const SPIKE_FACTOR = 10;

export const detector = defineActor({
  name: 'detector',
  // The TTLs free the state of cards that are no longer used.
  state: {
    recentTimes: listState<number>({ ttl: '24h' }),
    usualCents: aggregatingState(
      {
        createAccumulator: () => ({ cents: 0, payments: 0 }),
        add: (cents: number, sum) => ({ cents: sum.cents + cents, payments: sum.payments + 1 }),
        getResult: ({ cents, payments }) => Math.round(cents / payments),
      },
      { ttl: '90d' },
    ),
  },
  outputs: { alerts: output<Alert>() },

  receive(payment: Payment, { state, out }) {
    const earlier = state.recentTimes.get().filter((at) => payment.at - at < BURST.withinMs);
    const averageCents = state.usualCents.get() ?? Infinity;
    if (earlier.length >= BURST.payments) out.alerts.emit({ ...payment, rule: 'burst', payments: earlier.length + 1 });
    if (payment.cents > SPIKE_FACTOR * averageCents) out.alerts.emit({ ...payment, rule: 'spike', averageCents });
    state.recentTimes.update([...earlier, payment.at]);
    state.usualCents.add(payment.cents);
  },
});

/** What it throws makes a dead letter, as does a value that is not JSON. */
function toPayment({ key, value, timestamp }: KafkaRecord<{ cents?: unknown }>): Payment {
  if (key === null) throw new Error('A payment needs its card as the key.');
  if (typeof value.cents !== 'number' || value.cents <= 0) throw new Error('A payment needs cents above zero.');
  return { card: key, cents: value.cents, at: timestamp };
}

const app = defineApp(import.meta.url, ({ brokers = '' }) => {
  const payments = kafkaSource<{ cents?: unknown }>('payments', {
    brokers,
    topic: 'payments',
    skipTombstones: true,
    onBadRecord: 'dead-letter',
  });
  const alerts = kafkaSink<Alert>('alerts', { brokers, topic: 'fraud-alerts', key: (alert) => alert.card });
  return {
    flows: [
      from(payments)
        .map(toPayment)
        .keyBy((payment) => payment.card)
        .to(detector),
      from(detector.outputs.alerts).into(alerts),
    ],
  };
});
export default app;

async function main([brokers, dir = 'data/kafka-fraud-alerts']: string[]): Promise<void> {
  if (brokers === undefined) {
    console.error('Give the address of a broker, such as: samples/kafka-fraud-alerts.ts localhost:9092');
    process.exit(2);
  }
  const system = await start(app, { dir, args: { brokers } });
  // Unlike the topic, a subscriber may see an alert again after a crash.
  system.subscribe(detector.outputs.alerts, ({ card, cents, rule }) => {
    console.log(`${card} pays $${(cents / 100).toFixed(2)}: ${rule}`);
  });
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => void system.stop());
  console.log(`Watching the topic payments, with state in ${dir}. Press Ctrl-C to stop.`);
  await system.done;
}

if (isHost && process.argv[1] === fileURLToPath(import.meta.url)) await main(process.argv.slice(2));
