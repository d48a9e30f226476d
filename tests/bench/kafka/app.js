// Totals by user as a Keyloom app.
import { defineActor, defineApp, from, valueState } from 'keyloom';
import { kafkaSource } from 'keyloom/kafka';

export const user = defineActor({
  name: 'user',
  state: { count: valueState({ default: 0 }), sum: valueState({ default: 0 }) },
  receive(payment, { state }) {
    state.count.update(state.count.value() + 1);
    state.sum.update(state.sum.value() + payment.amount);
  },
});

export default defineApp(import.meta.url, ({ brokers, topic }) => ({
  flows: [
    from(kafkaSource('payments', { brokers, topic, endAt: 'latest' }))
      .map((record) => record.value)
      .keyBy((payment) => payment.user)
      .to(user),
  ],
}));
