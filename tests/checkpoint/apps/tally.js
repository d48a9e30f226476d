// The app of the tests on real threads. Messages count and can also do harm; args choose the variant.
import { existsSync, writeFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { defineActor, defineApp, defineSink, fileSink, from, listState, output, valueState } from 'keyloom';

const FAULTS = {
  exit: () => process.exit(3),
  uncaught: () => queueMicrotask(() => raise(new Error('nobody caught this'))),
  null: () => queueMicrotask(() => raise(null)),
  memory() {
    for (const hoard = []; ;) hoard.push(new Array(100_000).fill(hoard.length));
  },
  throw: () => raise(new Error('refused')),
};

function raise(thrown) {
  throw thrown;
}

export const tally = defineActor({
  name: 'tally',
  state: { sum: valueState({ default: 0 }), disorder: valueState({ default: 0 }), note: valueState() },
  outputs: { sums: output() },
  receive({ add = 0, after, note, fault, unless, hops }, { key, state, out, send }) {
    // With `unless`, the fault happens only once: the file outlives the thread.
    if (fault && !(unless && existsSync(unless))) {
      if (unless) writeFileSync(unless, '');
      FAULTS[fault]();
    }
    if (hops) return send(tally, `k${hops % 7}`, { add, hops: hops - 1 });
    if (after !== undefined && after !== state.sum.value()) state.disorder.update(state.disorder.value() + 1);
    if (note !== undefined) state.note.update(note);
    if (add !== 0) {
      state.sum.update(state.sum.value() + add);
      out.sums.emit(`${key}=${state.sum.value()}`);
    }
    return state.sum.value();
  },
});

const EXTRA_STATES = {
  none: {},
  value: { held: valueState() },
  list: { held: listState() },
  'value-2': { held: valueState({ version: 2 }) },
  'value-2-migrating': { held: valueState({ version: 2, migrate: (stored) => `migrated ${stored}` }) },
};

/** Its name sorts before that of `tally`, so adding or removing it moves the other in the catalog. */
export const extra = (variant) =>
  defineActor({
    name: 'extra',
    state: EXTRA_STATES[variant],
    receive: (value, { state }) => state.held.update(value),
  });

/** Cannot prepare while the file `gate` exists. */
const gatedSink = (gate) =>
  defineSink({
    name: 'gated',
    open: () => ({
      write() {},
      async prepare() {
        while (existsSync(gate)) await setTimeout(2);
      },
    }),
  });

export default defineApp(import.meta.url, (args) => ({
  actors: args.extra ? [tally, extra(args.extra)] : [tally],
  flows: [
    ...(args.out ? [from(tally.outputs.sums).into(fileSink('sums', args.out))] : []),
    ...(args.gate ? [from(tally.outputs.sums).into(gatedSink(args.gate))] : []),
  ],
}));
