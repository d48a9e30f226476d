// An app that starts itself on its real state, and a scenario in the same file.
import { defineActor, defineApp, isHost, start } from 'keyloom';

const echo = defineActor({
  name: 'echo',
  receive(_message, { args }) {
    if (args.error) throw new Error(args.error);
  },
});

const app = defineApp(import.meta.url, { actors: [echo] });
export default app;
export const scenario = { app, to: echo, message: (key) => key, threads: 1, rate: 500, warmup: 0, duration: '1h' };

if (isHost) await start(app, { dir: 'real-state' });
