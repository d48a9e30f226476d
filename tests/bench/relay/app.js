// An actor that counts a token's visit and passes it on.
import { defineActor, defineApp, valueState } from 'keyloom';
import { keyOf } from '../tally/keys.js';
import { nextSeed, stopOf } from './workload.js';

export function relayOf(keys) {
  const relay = defineActor({
    name: 'relay',
    state: { visits: valueState({ default: 0 }) },
    receive(token, context) {
      context.state.visits.update(context.state.visits.value() + 1);
      if (token.hopsLeft === 0) return;
      const seed = nextSeed(token.seed);
      context.send(relay, keyOf(stopOf(seed, keys)), { seed, hopsLeft: token.hopsLeft - 1 });
    },
  });
  return relay;
}

export default defineApp(import.meta.url, ({ keys }) => ({ actors: [relayOf(Number(keys))] }));
