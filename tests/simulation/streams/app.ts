// The Keyloom app of a scenario. All its output goes to one sink, as lines of text.
import * as keyloom from 'keyloom';
import { lateLine, pairLine } from '../../actors/joins/join-model.js';
import { CHAINED_MS, isTimed, LATENESS_MS, onCalendar } from './model.js';

const { aggregates, defineActor, from } = keyloom;

/** Starts the line of a result that need not be a window's last. */
export const SO_FAR = 'so far ';
export const EARLY_MS = 1000;

const amountOf = ({ amount }) => amount;
const shown = (aggregate, show) => ({ ...aggregate, getResult: (kept) => show(aggregate.getResult(kept)) });
/** It changes its lists in place. */
const valuesInOrder = {
  createAccumulator: () => [],
  add: ({ value }, values) => (values.push(value), values),
  merge: (a, b) => (a.push(...b), a),
  getResult: (values) => values,
};
const AGGREGATES = {
  count: aggregates.count(),
  sum: aggregates.sum(amountOf),
  mean: aggregates.mean(amountOf),
  maxBy: shown(aggregates.maxBy(amountOf), ({ value }) => value),
  top: shown(aggregates.top(3, amountOf), (records) => records.map(({ value }) => value)),
  distinct: aggregates.distinct(({ amount }) => amount % 7),
  all: shown(
    aggregates.all({ count: aggregates.count(), min: aggregates.min(amountOf), best: aggregates.maxBy(amountOf) }),
    ({ count, min, best }) => [count, min, best.value],
  ),
  ids: shown(valuesInOrder, (values) => values.toSorted((a, b) => a - b)),
};

export function buildApp(scenario, world, sink, anyOrder) {
  const { outOfOrder, countSize, join } = scenario;
  const pushed = keyloom.input('pushed');
  const lefts = [sourceOf('lefts', scenario, world), ...(scenario.pushed.length > 0 ? [pushed] : [])];
  const feed = (origins, actor, keyOf = ({ key }) => key, stretch = (at) => at) =>
    origins.map((origin) =>
      from(origin)
        .eventTime(({ at }) => stretch(at), { outOfOrder: stretch(outOfOrder) - stretch(0) })
        .keyBy(keyOf)
        .to(actor),
    );
  const print = (output, lineOf) => from(output).map(lineOf).into(sink);
  const resultLine = (name) => (result) => `${name} ${result.key} ${result.start} ${result.end} ${result.value}`;
  const printWindow = ({ name, outputs, late }, prefix = '') => [
    print(outputs.results, resultLine(prefix + name)),
    print(outputs.early, resultLine(SO_FAR + name)),
    print(late, ({ message }) => `${message.value} was late for ${name}`),
  ];
  const chain = ({ name }, output) => {
    const aggregate = { ...aggregates.count(), anyOrder };
    const after = keyloom.tumblingWindow({ name: `after-${name}`, size: CHAINED_MS, aggregate });
    return [
      from(output)
        .keyBy(() => 'all')
        .to(after),
      ...printWindow(after),
    ];
  };

  const flows = [
    print(
      keyloom.deadLetters,
      ({ from, key, kind, message, error }) => `${message.value} failed in ${from}/${key}: ${kind} ${error.code}`,
    ),
  ];
  for (const { kind, variant, aggregate, ...options } of scenario.windows) {
    const window = keyloom[`${kind}Window`]({
      ...options,
      aggregate: { ...AGGREGATES[aggregate], anyOrder },
      ...(variant === 'early' && { earlyEvery: EARLY_MS }),
      ...(variant === 'lenient' && { allowedLateness: LATENESS_MS }),
    });
    const sender = defineActor({
      name: `before-${window.name}`,
      receive: (record, { send }) => send(window, record.key, record),
    });
    if (variant === 'sent') flows.push(...feed(lefts, sender, ({ value }) => value % 5));
    else flows.push(...feed(lefts, window, undefined, kind === 'calendar' ? onCalendar : undefined));
    flows.push(...printWindow(window, variant === 'lenient' ? SO_FAR : ''));
    if (variant === 'chained') flows.push(...chain(window, window.outputs.results));
  }
  if (countSize) {
    const counted = keyloom.countWindow({ name: 'counted', size: countSize, aggregate: valuesInOrder });
    flows.push(
      ...feed(lefts, counted, ({ split, key }) => `${split} ${key}`),
      print(counted.outputs.results, ({ key, value }) => `counted ${key} ${value}`),
    );
  }
  if (join) {
    const name = 'joined';
    const joined =
      join.kind === 'asOf' ? keyloom.asOfJoin({ name, within: join.within }) : keyloom.join({ name, ...join });
    const stamper = defineActor({
      name: 'stamper',
      outputs: { lines: keyloom.output() },
      receive: ({ key, left, right }, { out, timestamp }) =>
        out.lines.emit(pairLine(key, left?.value, right?.value, timestamp)),
    });
    flows.push(
      ...feed(lefts, joined.commands.left),
      ...feed([sourceOf('rights', scenario, world)], joined.commands.right),
      from(joined.outputs.pairs)
        .keyBy(({ left }) => (left?.value ?? 0) % 3)
        .to(stamper),
      from(stamper.outputs.lines).into(sink),
      print(joined.late, ({ key, command, message }) => lateLine(key, command, message.value)),
      ...(isTimed(join) ? chain(joined, joined.outputs.pairs) : []),
    );
  }

  /** How many of the host's records the state holds. */
  const cursor = defineActor({
    name: 'cursor',
    state: { done: keyloom.valueState({ default: 0 }) },
    receive: (done, { state }) => state.done.update(done),
  });
  return { app: keyloom.defineApp(import.meta.url, { actors: [cursor], flows }), cursor, pushed };
}

function sourceOf(name, { [name]: splits, batchSize }, world) {
  return keyloom.defineSource({
    name,
    splits: () => splits.map((_, index) => String(index)),
    async *read(split, position = 0) {
      while (position < splits[split].length) {
        // So that the records last long enough to meet the faults.
        await world.runTasks(2 + batchSize);
        const records = splits[split].slice(position, position + batchSize).map((record) => ({ ...record }));
        yield { records, position: (position += records.length) };
      }
    },
  });
}
