/** Keyloom's side of each comparison. The Java twins are under job/. Each output is a key and a line of text. */
import {
  aggregatingState,
  calendarWindow,
  countWindow,
  defineActor,
  type Flow,
  from,
  listState,
  mapState,
  output,
  type Recipient,
  reducingState,
  type Route,
  sessionWindow,
  slidingWindow,
  tumblingWindow,
  valueState,
} from 'keyloom';
import { type Event, keyOf } from '../routing/events.js';
import { buildJoin, type JoinProgram, type Line } from './two-sided.js';

export type Program = OneSided | JoinProgram;
type OneSided =
  | readonly ['count', size: number]
  | readonly ['days in Berlin']
  | readonly ['states']
  | readonly ['timers', stepMs: number]
  | readonly ['tumbling', allowedLateness: number, size: number, offset: number]
  | readonly ['sliding', allowedLateness: number, size: number, slide: number]
  | readonly ['session', allowedLateness: number, gap: number];

export function isJoin(program: Program): program is JoinProgram {
  return program[0].startsWith('join ');
}

export function build(program: Program, events: Flow<Event>): { routes: Route[]; outputs: Flow<Line>[] } {
  if (isJoin(program)) return buildJoin(program, events);
  const { actor, outputs } = actorFor(program);
  return { routes: [events.keyBy(keyOf).to(actor)], outputs };
}

function actorFor(program: OneSided): { actor: Recipient<Event>; outputs: Flow<Line>[] } {
  if (program[0] === 'count' || program[0] === 'days in Berlin') {
    const options = { name: 'window', aggregate: countAndSum };
    const actor =
      program[0] === 'count'
        ? countWindow({ ...options, size: program[1] })
        : calendarWindow({ ...options, unit: 'day', timeZone: 'Europe/Berlin' });
    return { actor, outputs: [from(actor.outputs.results).map(({ key, value }): Line => [key, value])] };
  }
  if (program[0] === 'states' || program[0] === 'timers') {
    const actor = program[0] === 'states' ? states : timers(program[1]);
    return { actor, outputs: [from(actor.outputs.lines)] };
  }
  const options = { name: 'window', aggregate: countAndSum, allowedLateness: program[1] };
  const actor =
    program[0] === 'tumbling'
      ? tumblingWindow({ ...options, size: program[2], offset: program[3] })
      : program[0] === 'sliding'
        ? slidingWindow({ ...options, size: program[2], slide: program[3] })
        : sessionWindow({ ...options, gap: program[2] });
  const outputs = [
    from(actor.outputs.results).map(({ key, start, end, value }): Line => [key, `window ${start} ${end} ${value}`]),
    from(actor.late).map(({ key, message }): Line => [key, `late ${message.value}`]),
  ];
  return { actor, outputs };
}

const countAndSum = {
  createAccumulator: () => [0, 0],
  add: ({ value }: Event, [count, sum]: number[]) => [count + 1, sum + value],
  getResult: (totals: number[]) => totals.join('/'),
  merge: (a: number[], b: number[]) => [a[0] + b[0], a[1] + b[1]],
};

/** Each event's value picks a write. Then all state is printed, as Java would print it. */
const states = defineActor({
  name: 'states',
  state: {
    last: valueState<number>(),
    list: listState<number>(),
    map: mapState<number, number | null>(),
    folded: reducingState<number>((a, b) => (3 * a + b) % 1009),
    totals: aggregatingState(countAndSum),
  },
  outputs: { lines: output<Line>() },
  receive(event: Event, { key, state: { last, list, map, folded, totals }, out }) {
    const { value } = event;
    const mapKey = value % 5;
    const writes = [
      () => last.update(null),
      () => last.clear(),
      () => list.update([]),
      () => list.update([value, value + 1]),
      () => list.addAll([value, value + 2]),
      () => list.clear(),
      () => map.put(mapKey, null),
      () => map.remove(mapKey),
      () => map.putAll([0, 1].map((more) => [mapKey + more, value + more])),
      () => map.clear(),
      () => folded.clear(),
      () => totals.clear(),
    ];
    const addToAll = () => {
      last.update(value);
      list.add(value);
      map.put(mapKey, value);
      folded.add(value);
      totals.add(event);
    };
    (writes[Math.abs(value) % 17] ?? addToAll)();
    const entries = [...map.entries()].sort(([a], [b]) => a - b).map(([name, held]) => `${name}=${held}`);
    const parts = [
      last.value(),
      `[${list.get().join(', ')}]`,
      `{${entries.join(', ')}}`,
      map.get(mapKey),
      map.contains(mapKey),
      map.isEmpty(),
      folded.get(),
      totals.get(),
    ];
    out.lines.emit([key, parts.map((part) => part ?? 'null').join(' ')]);
  },
});

/**
 * Events set timers on a grid, so that many coincide, and some delete the last one set. Timers on even steps set the next.
 * It stays clear of two documented differences: timers that an event sets in the past, and timers set during the drain.
 */
const timers = (stepMs: number) =>
  defineActor({
    name: 'timers',
    state: { events: valueState({ default: 0 }), lastSet: valueState<number>() },
    outputs: { lines: output<Line>() },
    receive(event: Event, { key, state: { events, lastSet }, timers, watermark, out }) {
      events.update(events.value() + 1);
      if (event.value % 4 === 0 && lastSet.value() !== undefined) timers.deleteEventTime(lastSet.value()!);
      const at = (Math.floor(event.at / stepMs) + 1 + (Math.abs(event.value) % 3)) * stepMs;
      if (at > watermark) {
        timers.registerEventTime(at);
        lastSet.update(at);
      }
      out.lines.emit([key, `event ${watermark}`]);
    },
    onTimer({ timestamp }, { key, state, timers, watermark, out }) {
      out.lines.emit([key, `timer ${state.events.value()}`]);
      if (timestamp % (2 * stepMs) === 0 && watermark < Infinity) timers.registerEventTime(timestamp + stepMs);
    },
  });
