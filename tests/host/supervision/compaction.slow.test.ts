import { defineActor, listState, mapState, operatorListState, valueState } from 'keyloom';
import { describe, expect, test, vi } from 'vitest';
import { rig } from '../../checkpoint/rig.js';
import { all, deployment, SETUPS } from '../deployment.js';
import { keyloomError, range } from '../systems.js';

function vault(async: boolean) {
  return defineActor({
    name: 'vault',
    async,
    state: {
      value: valueState<string>(),
      list: listState<string>({ maxLength: 1 }),
      map: mapState<string, string>(),
      fleeting: valueState<string>({
        ttl: { after: 10, cleanup: { incremental: false, background: false, snapshot: false } },
      }),
      shared: operatorListState<string>(),
      count: valueState({ default: 0 }),
    },
    commands: {
      put(text: string, { state, timers }) {
        state.value.update(text);
        state.list.add(text);
        for (const key of state.map.keys()) {
          state.map.remove(key);
          timers.cancel(key);
        }
        state.map.put(text, text);
        timers.repeat(text, '1d');
        state.shared.update([text]);
      },
      glimpse: (text: string, { state }) => state.fleeting.update(text),
      count: (_: null, { state }) => state.count.update(state.count.value() + 1),
      fail(text: string) {
        throw new Error(text);
      },
    },
    onTimer() {},
  });
}

describe.for(SETUPS)('on $backend, async: $async', ({ backend, async }) => {
  /** Leaves every kind of removed value behind, each with "SECRET" in it. */
  async function used() {
    const world = deployment({ backend });
    const actor = vault(async);
    const { put, glimpse, fail } = actor.commands;
    const system = await world.run({ actors: [actor] });
    for (const key of range(8)) system.send(put, key, `SECRET-old-${key}`);
    system.send(put, 'SECRET-key', 'SECRET-deleted');
    system.send(glimpse, 0, 'SECRET-expired');
    for (const key of ['SECRET-key', 'discarded']) system.send(fail, key, 'SECRET-letter');
    system.send(fail, 'kept', 'live-letter');
    await system.checkpoint();
    await system.rescale(3);
    await system.advanceClock(10);
    await system.checkpoint();
    for await (const { id } of system.deadLetters({ key: 'discarded' })) await system.discardDeadLetter(id);
    await system.delete(actor, 'SECRET-key');
    for (const key of range(30)) system.send(put, key, `live-${key}`);
    await system.settle();
    expect(new Set(world.textOf('state').match(/SECRET-[a-z]+/g)).size).toBeGreaterThanOrEqual(5);
    const expectWhole = async (system) => {
      expect((await all(system.scan(actor))).map(([, { value }]) => value).sort()).toEqual(
        range(30)
          .map((key) => `live-${key}`)
          .sort(),
      );
      expect((await system.metrics()).actors.vault.timers).toBe(30);
      expect(await all(system.deadLetters())).toMatchObject([{ message: 'live-letter' }]);
    };
    return { ...world, actor, system, expectWhole };
  }

  test('after compact no file holds what was removed, even after a power cut, and all else is there', async () => {
    const { system, textOf, expectWhole } = await used();
    await system.compact();
    await system.crash();
    expect(textOf('state').match(/SECRET-[a-z]+/g)).toBeNull();
    await expectWhole(system);
  });

  test('compact rejects if old files cannot be removed, the system goes on, and it works once they can', async () => {
    const { system, actor, textOf, expectWhole } = await used();
    const remove = vi.spyOn(system.supervisor.store.folder, 'remove').mockImplementation(() => {
      throw new Error('not permitted');
    });
    await expect(system.compact()).rejects.toEqual(keyloomError('COMPACT_FAILED', 'not permitted'));
    await system.ask(actor.commands.count, 0, null);
    remove.mockRestore();
    await system.compact();
    expect(textOf('state').match(/SECRET-[a-z]+/g)).toBeNull();
    await expectWhole(system);
  });

  test('a savepoint holds only what is live, and leaves the older checkpoints', async () => {
    const { system, run, actor, textOf, expectWhole } = await used();
    await system.savepoint('saved');
    expect(textOf('saved').match(/SECRET-[a-z]+/g)).toBeNull();
    expect(textOf('state')).toContain('SECRET-old');
    await system.kill();
    await expectWhole(await run({ actors: [actor] }, { dir: 'other', restoreFrom: 'saved' }));
  });

  test('compact loses no message that is sent meanwhile, and gets through the death of a thread', async () => {
    const { system, platform, actor, textOf } = await used();
    let isDone = false;
    let sent = 0;
    const compacted = system.compact().finally(() => (isDone = true));
    for (; !isDone; sent++) {
      system.send(actor.commands.count, sent % 5, null);
      await system.state(actor, 0);
      if (sent === 2) platform.killRandomThread();
    }
    await compacted;
    expect(textOf('state').match(/SECRET-[a-z]+/g)).toBeNull();
    await system.checkpoint();
    await system.crash();
    await system.settle();
    expect([sent > 2, (await all(system.scan(actor))).reduce((sum, [, { count }]) => sum + count, 0)]).toEqual([
      true,
      sent,
    ]);
  });
});

test('a savepoint times out as a checkpoint does if a thread does not answer, and the next one works', async () => {
  const { system, platform, hold, rest, outcomeOf } = rig(
    { actors: [vault(false)] },
    { checkpoints: { timeout: '1m' } },
  );
  await system.start();
  const held = hold('rewriteLog');
  const saving = system.savepoint('first').catch((error) => error);
  await rest();
  platform.clock.advance(60_000);
  expect(await outcomeOf(saving)).toEqual(keyloomError('CHECKPOINT_TIMEOUT', '60000 ms'));
  held.release();
  expect(await outcomeOf(system.savepoint('second'))).toHaveProperty('id');
});
