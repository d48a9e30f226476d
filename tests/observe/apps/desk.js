// Actors that ask, wait and set timers on request. Its names hold markup.
import { defineActor, defineApp } from 'keyloom';
import { ODD } from './trouble.js';

export const vault = defineActor({
  name: 'vault',
  receive: () => 'received',
  commands: {
    [ODD](fails) {
      if (fails) throw new Error('told to');
    },
    setTimers(count, { timers }) {
      for (let left = count; left > 0; left--) timers.registerEventTime(left * 1000);
    },
    setTagged(_, { timers }) {
      timers.repeat(ODD, '2h');
      timers.registerEventTime(5000, 'soon');
    },
  },
  onTimer() {},
});

export const clerk = defineActor({
  name: 'clerk',
  async: true,
  commands: {
    relay: (fails, { ask }) => ask(vault.commands[ODD], 'k', fails),
    /** Its first attempt fails, and the second comes within `delay`. */
    retry: (delay, { step }) =>
      step('flaky', ({ number }) => (number === 1 ? Promise.reject(new Error('down')) : number), {
        retry: { attempts: 2, delay },
      }),
    hang: (timeout, { step }) => step('hang', () => new Promise(() => {}), { timeout }).catch(() => {}),
    askToRetry: ([delay, timeout], { ask, key }) => ask(clerk.commands.retry, `for ${key}`, delay, { timeout }),
  },
});

export default defineApp(import.meta.url, { actors: [vault, clerk] });
