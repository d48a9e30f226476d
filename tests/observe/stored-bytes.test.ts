import { broadcastState, defineActor, valueState } from 'keyloom';
import { expect, test } from 'vitest';
import { prometheusText } from '../../dist/runtime/observe/prometheus.js';
import { statusOf } from '../../dist/runtime/observe/status.js';
import { range, simulate } from '../checkpoint/drive.js';

const keeper = (name: string) =>
  defineActor({
    name,
    state: { value: valueState<number>(), rules: broadcastState<number, number>() },
    receive: (value: number, { state }) => state.value.update(value),
    onBroadcast: (rule: number, { state }) => state.rules.put(rule, rule),
  });

// By docs/format.md: actor, key length, a key of four characters, set, state, a small number, end.
const RECORD = 1 + 1 + 4 + 1 + 1 + 5 + 1;
const RESET = 1;
const RULE = 5 + 5;
const keys = (count: number) => range(count).map((n) => String(1000 + n));

test.each(['heap', 'lmdb'])(
  'the stored bytes of each actor are exact on %s, after restarts and rescales too',
  async (backend) => {
    const [many, few] = [keeper('many'), keeper('few')];
    const system = await simulate({ actors: [many, few] }, { threads: 1, backend });
    const stored = async () => {
      await system.metrics();
      const text = prometheusText(await statusOf(system));
      return [...text.matchAll(/^keyloom_actor_stored_bytes\{actor="\w+"\} (\d+)$/gm)].map(([, bytes]) =>
        Number(bytes),
      );
    };
    const write = async (actor, count: number) => {
      for (const key of keys(count)) system.send(actor, key, 7);
      await system.settle();
      await system.checkpoint();
    };
    expect(await stored()).toEqual([0, 0]);
    system.broadcast(few, 1);
    await write(many, 300);
    await write(few, 10);
    await write(few, 5);
    const [ofMany, ofFew] = [300 * RECORD, 15 * RECORD];
    expect(await stored()).toEqual([ofMany, ofFew + RULE]);
    await system.crash();
    expect(await stored()).toEqual([ofMany, ofFew + RULE]);
    await system.rescale(3);
    expect(await stored()).toEqual([ofMany, ofFew + 3 * RULE]);
    await system.crash({ threads: 1 });
    expect(await stored()).toEqual([ofMany, ofFew + RULE]);

    // Compaction leaves one full record for each key.
    for (let round = 0; round < 10 && (await stored())[1] !== 10 * (RECORD + RESET) + RULE; round++)
      await write(many, 300);
    const [compacted, rest] = await stored();
    expect(rest).toBe(10 * (RECORD + RESET) + RULE);
    await system.crash({ threads: 2 });
    expect(await stored()).toEqual([compacted, rest + RULE]);
  },
);
