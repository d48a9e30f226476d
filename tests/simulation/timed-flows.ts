// The part of a scenario's app that goes by event time: its source, and all that the source feeds.
import * as keyloom from 'keyloom';
import { GAP_MS, WINDOW_MS } from './event-time-model.js';
import { keptRecords, sumOfAmounts } from './handlers.js';
import { WILD_TIME } from './scenario.js';

const { defineActor, from, output, valueState } = keyloom;

/** Half of what the world lets pass at once, and far more than all the seconds that a split is really waited for. */
const IDLE_AFTER = '12h';
/** The split that gives no record, and ends only when the world says so. */
const SILENT = 'silent';

export function timedFlows(scenario, world, { paced, options }, node, sink) {
  const { has, outOfOrder, maxAhead, slideMs } = scenario;
  const source = sourceOf(scenario, world);
  const records = from(source)
    .eventTime(timeOf, { outOfOrder, maxAhead, ...(has.idleness && { idleAfter: IDLE_AFTER }) })
    .keyBy(({ key }) => key);
  const windows = [keyloom.tumblingWindow({ name: 'window', size: WINDOW_MS, aggregate: sumOfAmounts })];
  if (has.keptRecords)
    windows.push(keyloom.slidingWindow({ name: 'sliding', size: WINDOW_MS, slide: slideMs, aggregate: keptRecords }));
  const session = keyloom.sessionWindow({ name: 'session', gap: GAP_MS, aggregate: sumOfAmounts });
  const ordered = defineActor({
    name: 'ordered',
    order: 'event-time',
    ...options,
    state: { seen: valueState({ default: 0 }) },
    outputs: { lines: output() },
    receive: paced(({ time }, { key, state, out }) => {
      out.lines.emit(`ordered ${key} ${state.seen.value()} ${time}`);
      state.seen.update(state.seen.value() + 1);
    }),
  });
  const timed = [...windows, session, ordered];
  return [
    ...[node, ...timed].map((actor) => records.to(actor)),
    ...windows.map(({ name, outputs }) =>
      from(outputs.results)
        .map(({ key, start, value }) => `${name} ${key} ${start} ${value}`)
        .into(sink),
    ),
    from(session.outputs.results)
      .map(({ key, start, end, value }) => `session ${key} ${start} ${end} ${value}`)
      .into(sink),
    from(ordered.outputs.lines).into(sink),
    ...timed.map((actor) =>
      from(actor.late)
        .map(({ message }) => `${message.id} was late for ${actor.name}`)
        .into(sink),
    ),
    ...(scenario.hasRelay ? relayedFlows(scenario, source, sink) : []),
  ];
}

/** One key passes on each split's ordered records through an output of its own, which gets a new event time and may go idle. */
function relayedFlows({ splits }, source, sink) {
  const relay = defineActor({
    name: 'relay',
    outputs: Object.fromEntries(splits.map((_, split) => [`split${split}`, output()])),
    receive: ({ id, time, split }, { out }) => out[`split${split}`].emit({ id, time }),
  });
  const witness = defineActor({
    name: 'witness',
    outputs: { lines: output() },
    receive: ({ id }, { out, lateBy }) => out.lines.emit(`${id} was relayed, late by ${lateBy}`),
  });
  return [
    from(source)
      .filter(({ isInOrder }) => isInOrder)
      .keyBy(() => 'all')
      .to(relay),
    ...Object.values(relay.outputs).map((relayed) =>
      from(relayed)
        .eventTime(timeOf, { idleAfter: IDLE_AFTER })
        .keyBy(({ id }) => id)
        .to(witness),
    ),
    from(witness.outputs.lines).into(sink),
  ];
}

function sourceOf({ has, splits, batchSize }, world) {
  const names = splits.map((_, index) => String(index));
  // Where time is the trouble, the records must last long enough to meet it.
  const waitsPerRecord = has.idleness ? 5 : 2;
  return keyloom.defineSource({
    name: 'records',
    async splits() {
      await world.mayStartSlowly();
      return has.idleness ? [...names, SILENT] : names;
    },
    ...(batchSize % 2 === 0 && { initialPosition: () => 0 }),
    async *read(split, position = 0) {
      if (split === SILENT) return await world.silence;
      while (position < splits[split].length) {
        await world.runTasks(waitsPerRecord * batchSize);
        // So that checkpoints and crashes come between strays.
        if (splits[split][position - 1]?.time > WILD_TIME / 2) await world.runTasks(40);
        const records = splits[split].slice(position, position + batchSize).map((record) => ({ ...record, split }));
        yield { records, position: (position += records.length) };
      }
    },
  });
}

function timeOf({ time }) {
  return time;
}
