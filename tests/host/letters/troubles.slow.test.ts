import { expect, test } from 'vitest';
import { all, deployment } from '../deployment.js';
import { range } from '../systems.js';
import { fragile } from './fragile.js';

test.for(range(10))(
  'each message is either handled once, discarded or kept once, whatever happens: seed %i',
  async (seed) => {
    const { run, platform } = deployment({}, seed);
    const { random } = platform;
    const { world, actor } = fragile({ async: seed % 2 === 1 });
    const system = await run({ actors: [actor] });
    const discarded: unknown[] = [];
    let calls: Promise<unknown>[] = [];
    let sent = 0;
    for (const _ of range(40)) {
      const action = random.below(12);
      const letters = await all(system.deadLetters());
      const letter = letters[random.below(letters.length)];
      world.isUp = random.chance(0.3);
      if (action < 4) for (const key of range(3)) system.send(actor, key, sent++);
      else if (action < 7 && letter) calls.push(system.retryDeadLetter(letter.id), system.retryDeadLetter(letter.id));
      else if (action < 8 && letter)
        calls.push(system.discardDeadLetter(letter.id).then((was) => was && discarded.push(letter.message)));
      else if (action === 8)
        calls.push(
          random.pick([() => system.checkpoint(), () => system.compact(), () => system.rescale(1 + random.below(3))])(),
        );
      else if (action === 9) {
        await system.state(actor, 0);
        platform.killRandomThread();
      } else if (action === 10) {
        await Promise.all([...calls, system.checkpoint()]);
        // A retry that is under way at the crash must happen whole or not at all.
        calls = letter ? [system.retryDeadLetter(letter.id).catch(() => {})] : [];
        for (const _ of range(random.below(12))) await platform.scheduler.later();
        await system.crash();
      }
      for (const _ of range(random.below(8))) await platform.scheduler.later();
    }
    await Promise.all(calls);
    await system.settle();
    const handled = (await all(system.scan(actor))).flatMap(([, { seen }]) => seen);
    const kept = (await all(system.deadLetters())).map(({ message }) => message);
    expect([...handled, ...kept, ...discarded].sort((a, b) => a - b)).toEqual(range(sent));
  },
);
