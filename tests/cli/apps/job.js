// The app that the tests of `keyloom run` give it. Its args choose the source and what goes wrong.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { isMainThread } from 'node:worker_threads';
import {
  defineActor,
  defineApp,
  defineSource,
  fileSource,
  from,
  input,
  isHost,
  output,
  printSink,
  valueState,
} from 'keyloom';

const total = defineActor({
  name: 'total',
  state: { sum: valueState({ default: 0 }) },
  outputs: { seen: output() },
  async open({ args }) {
    if (args.gate) console.error('opening');
    while (args.gate && !existsSync(args.gate)) await setTimeout(5);
    if (args.fault === 'open') throw new Error('no database');
  },
  receive({ n }, { args, state, out, timers, lateBy, reportLate }) {
    if (lateBy > 0) return reportLate();
    if (n < 0) throw new Error('negative');
    if (args.fault === 'exit') process.exit(3);
    // It blocks in a system call until the command is gone, and says so itself: a stuck thread's console is silent.
    if (args.fault === 'stuck') execFileSync('sh', ['-c', 'echo stuck >&2; cat'], { stdio: 'inherit' });
    if (args.slow) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Number(args.slow));
    state.sum.update(state.sum.value() + n);
    timers.registerEventTime(8e12);
    out.seen.emit(n);
  },
  onTimer: (_timer, { state, out }) => out.seen.emit({ sum: state.sum.value() }),
});

const endless = defineSource({
  name: 'endless',
  splits: () => ['only'],
  async *read(_split, position = 0) {
    for (; ; await setTimeout(1)) yield { records: [{ n: 1, at: position }], position: ++position };
  },
});

export default defineApp(import.meta.url, ({ file, prints, withInput }) => {
  const origins = [
    file ? fileSource('rows', file, { onBadRecord: 'dead-letter' }) : endless,
    ...(withInput ? [input('more')] : []),
  ];
  const flows = origins.map((origin) =>
    from(origin)
      .eventTime(({ at }) => at)
      .keyBy(() => 'all')
      .to(total),
  );
  return { flows: prints ? [...flows, from(total.outputs.seen).into(printSink('out'))] : flows };
});

if (isHost || isMainThread) throw new Error('Under the command, an app must not start itself.');
