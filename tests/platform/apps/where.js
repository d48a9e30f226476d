// As the host, it prints what a thread sees after a rescale.
import { resourceLimits } from 'node:worker_threads';
import { defineActor, defineApp, defineSource, from, isHost, start } from 'keyloom';

const where = defineActor({ name: 'where', receive: () => `${isHost} ${resourceLimits.maxOldGenerationSizeMb}` });
const nothing = defineSource({ name: 'nothing', splits: () => [], async *read() {} });
const app = defineApp(import.meta.url, { flows: [from(nothing).keyBy(String).to(where)] });
export default app;

if (isHost) {
  const system = await start(app, { threads: 2, threadHeapMb: 64 });
  await system.rescale(1);
  console.log(`On a thread: ${await system.ask(where, 'a', 0)}`);
  await system.stop();
}
