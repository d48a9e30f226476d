// The client's consumer as its README shows it, with JSON.parse and a Map. The 'data' event is its fastest interface.
import { Consumer } from '@platformatic/kafka';
import { addPayment, timeTotals, TOPIC } from './workload.js';

export default function run(args) {
  let close;
  return timeTotals(
    args,
    async (address) => {
      // Keys stay bytes, since the totals do not need them.
      const deserializers = { value: (bytes) => JSON.parse(bytes.toString()) };
      const consumer = new Consumer({
        groupId: 'bench',
        clientId: 'bench',
        bootstrapBrokers: [address],
        deserializers,
      });
      const stream = await consumer.consume({ topics: [TOPIC], mode: 'earliest', autocommit: true, maxWaitTime: 500 });
      close = () => stream.close().then(() => consumer.close());
      const totals = new Map();
      let left = args.count;
      await new Promise((resolve, reject) => {
        stream.on('error', reject).on('data', ({ value }) => {
          addPayment(totals, value.user, value.amount);
          if (--left === 0) resolve();
        });
      });
      return totals;
    },
    () => close(),
  );
}
