// The tally on XState: an actor for each key. A transition function is its lightest logic that keeps state.
import { checkTallies, makeEvents, timePasses } from '../../tally/workload.js';
import { importPeer } from '../install.js';

export default async function run({ keys, count }) {
  const { createActor, fromTransition } = await importPeer('xstate');
  const events = makeEvents(keys, { count }).map(({ user, amount, at }) => ({ type: 'add', user, amount, at }));
  const tally = fromTransition(({ count, sum }, { amount }) => ({ count: count + 1, sum: sum + amount }), {
    count: 0,
    sum: 0,
  });
  const actors = new Map();

  function pass() {
    for (let index = 0; index < events.length; index++) {
      const event = events[index];
      let actor = actors.get(event.user);
      if (!actor) actors.set(event.user, (actor = createActor(tally).start()));
      actor.send(event);
    }
  }

  const { rate, passes } = await timePasses({ pass, count });
  const tallies = [...actors].map(([key, actor]) => [key, actor.getSnapshot().context]);
  await checkTallies(tallies, { events, keys, passes });
  return { rate };
}
