// The totals on Keyloom: one thread, with a checkpoint and a commit of offsets every second.
import { start } from 'keyloom';
import { temporaryFolder } from '../harness/instruments.js';
import app, { user } from './app.js';
import { timeTotals, TOPIC } from './workload.js';

export default function run(args) {
  let system;
  return timeTotals(
    args,
    async (brokers) => {
      system = await start(app, { threads: 1, dir: temporaryFolder(), args: { brokers, topic: TOPIC } });
      await system.drained;
      const totals = new Map();
      for await (const [key, { count, sum }] of system.scan(user)) totals.set(key, { count, sum });
      return totals;
    },
    () => system.stop(),
  );
}
