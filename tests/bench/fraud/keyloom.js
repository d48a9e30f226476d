// The fraud detector on Keyloom, with the host sending to one thread and subscribing to the alerts.
import { start } from 'keyloom';
import { everySecond } from '../checkpoints/periodic.js';
import app, { detector } from './app.js';
import { timeDetector } from './workload.js';

export default async function run({ hasDir, ...sizes }) {
  const system = await start(app, { threads: 1, ...(hasDir && everySecond()) });
  const alerts = [];
  system.subscribe(detector.outputs.alerts, (alert) => alerts.push(alert));

  async function sendAll(payments) {
    for (let index = 0; index < payments.length; index++) {
      const payment = payments[index];
      if (!system.send(detector, payment.card, payment)) await system.ready();
    }
  }

  const figures = await timeDetector(sizes, { sendAll, settle: () => system.settle(), alerts });
  await system.stop();
  return figures;
}
