// The tally on nact: an actor for each key, spawned at its first event.
import { setImmediate as nextRound } from 'node:timers/promises';
import { checkTallies, makeEvents, timePasses } from '../../tally/workload.js';
import { importPeer } from '../install.js';

/** nact has no backpressure. Letting it catch up after this many events keeps its garbage young. */
const BATCH_EVENTS = 1000;

export default async function run({ keys, count }) {
  const { dispatch, query, spawn, start, stop } = await importPeer('nact');
  const events = makeEvents(keys, { count });
  const system = start();
  // A parent that routes would add a message for each event, and a copy of its children for each message.
  const actors = new Map();
  let unhandled = 0;

  function tally(state, message) {
    if (message.replyTo) {
      dispatch(message.replyTo, state);
      return state;
    }
    unhandled--;
    return { count: state.count + 1, sum: state.sum + message.amount };
  }

  function actorOf(key) {
    let actor = actors.get(key);
    if (!actor) actors.set(key, (actor = spawn(system, tally, key, { initialState: { count: 0, sum: 0 } })));
    return actor;
  }

  async function pass() {
    for (let index = 0; index < events.length; index++) {
      dispatch(actorOf(events[index].user), events[index]);
      if (++unhandled >= BATCH_EVENTS) await nextRound();
    }
  }

  async function finish() {
    while (unhandled > 0) await nextRound();
  }

  async function* tallies() {
    for (const [key, actor] of actors) yield [key, await query(actor, (replyTo) => ({ replyTo }), 60_000)];
  }

  const { rate, passes } = await timePasses({ pass, finish, count });
  await checkTallies(tallies(), { events, keys, passes });
  stop(system);
  return { rate };
}
