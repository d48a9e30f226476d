// A job from topic to topic: each payment gives its account's running total. It takes its plan as JSON in PLAN.
import { defineActor, defineApp, from, isHost, output, start, valueState } from 'keyloom';
import { kafkaSink, kafkaSource } from 'keyloom/kafka';
import { arm } from './mishap.js';

const plan = JSON.parse(process.env.PLAN);
if (plan.connection.tls?.pfx) plan.connection.tls.pfx = Buffer.from(plan.connection.tls.pfx, 'base64');
if (plan.asksForPassword) plan.connection.sasl.password = unreliableVault(plan.connection.sasl.password);

/** It fails at first, with an error that quotes the secret. */
function unreliableVault(password) {
  let calls = 0;
  return async () => {
    if (calls++ === 0) throw new Error(`Cannot fetch ${password}`);
    console.log('password given');
    return password;
  };
}

const account = defineActor({
  name: 'account',
  state: { total: valueState({ default: 0 }) },
  outputs: { totals: output() },
  receive({ value }, { key, state, out }) {
    state.total.update(state.total.value() + value.cents);
    out.totals.emit({ account: key, id: value.id, total: state.total.value() });
  },
});

const payments = kafkaSource('payments', { ...plan.connection, ...plan.source });
if (plan.topicId) {
  // A cluster picks each topic's id, so the stored folders name one that no topic has now.
  const { open } = payments.definition;
  payments.definition.open = ({ signal, positions }) => {
    const moved = [...positions].map(([split, position]) => [split, { ...position, topicId: plan.topicId }]);
    return open({ signal, positions: new Map(moved) });
  };
}

let hasResults = false;
function key({ account }) {
  if (!hasResults && plan.mishap?.from === 'results') arm(plan.mishap);
  hasResults = true;
  return account;
}

const app = defineApp(import.meta.url, {
  flows: [
    from(payments)
      .keyBy(({ key }) => key)
      .to(account),
    from(account.outputs.totals).into(kafkaSink('totals', { ...plan.connection, ...plan.sink, key })),
  ],
});
export default app;

if (plan.mishap?.from === 'start' && !isHost) arm(plan.mishap);

if (isHost) {
  const system = await start(app, plan.start);
  system.on('recovered', ({ cause }) => console.log(`recovered from ${cause.message}`));
  system.once('checkpoint', () => console.log('checkpointed'));
  process.on('message', async ([method, argument]) =>
    process.send((await system[method](argument).catch(String)) ?? null),
  );
  process.on('disconnect', () => process.exit());
  // The process must end by itself once the system has, so a connection that is left open fails a test.
  process.channel.unref();
  console.log('started');
  if (plan.source.endAt === 'latest') system.drained.then(() => system.stop()).catch(() => {});
}
