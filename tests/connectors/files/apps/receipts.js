// Writes what it is sent to the folder `args.out`. A message that is not a number becomes a dead letter.
import { defineActor, defineApp, fileSink, from, output } from 'keyloom';

export const till = defineActor({
  name: 'till',
  outputs: { receipts: output() },
  receive(amount, { out }) {
    if (typeof amount !== 'number') throw new Error('no amount');
    out.receipts.emit(amount);
  },
});

export default defineApp(import.meta.url, ({ out }) => ({
  flows: [from(till.outputs.receipts).into(fileSink('out', out))],
}));
