/** The inputs that both engines get, and the programs that they run on each. */
import { readFileSync } from 'node:fs';
import { type Event, randomEvents } from '../routing/events.js';
import type { Program } from './programs.js';

export interface Comparison {
  readonly name: string;
  readonly dataSet: string;
  readonly events: readonly Event[];
  readonly outOfOrder: number;
  readonly program: Program;
}

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

const readData = (file: string) =>
  JSON.parse(readFileSync(new URL(`../../node_modules/vega-datasets/data/${file}`, import.meta.url), 'utf8'));

/** US flights of 2001, from the Bureau of Transportation Statistics. Adding each one's delay puts them out of order. */
function flights(): Event[] {
  return readData('flights-10k.json').map((flight: { date: string; delay: number; origin: string }) => ({
    key: flight.origin,
    at: Date.parse(`${flight.date} UTC`) + flight.delay * MINUTE,
    value: flight.delay,
  }));
}

/** A week of earthquakes, from the US Geological Survey, in the order in which their reports were last updated. */
function earthquakes(): Event[] {
  const { features } = readData('earthquakes.json') as {
    features: { properties: { net: string; time: number; updated: number; mag: number } }[];
  };
  return features
    .map(({ properties }) => properties)
    .sort((a, b) => a.updated - b.updated)
    .map(({ net, time, mag }) => ({ key: net, at: time, value: Math.round(mag * 100) }));
}

/** `unit` is a span that suits the data set: most of its disorder is within a few of them. */
function compareOn(dataSet: string, events: Event[], unit: number): Comparison[] {
  const programs: [outOfOrder: number, Program][] = [
    [0, ['states']],
    [unit, ['timers', 2 * unit]],
    [unit, ['tumbling', 0, 3 * unit, -unit]],
    [0, ['tumbling', 2 * unit, 2 * unit, 0]],
    [unit, ['sliding', 0, 5 * unit, 2 * unit]],
    [0, ['sliding', unit, 3 * unit, unit]],
    [0, ['sliding', 0, unit, 3 * unit]],
    // Sessions treat late records differently on purpose, so they get a watermark that makes none late.
    [greatestLag(events), ['session', 0, 2 * unit]],
    [0, ['count', 7]],
  ];
  return comparisonsOf(dataSet, events, programs);
}

/** Which records of two inputs Flink finds late depends on its threads, so these get a watermark that makes none late. */
function compareJoinsOn(dataSet: string, events: Event[], unit: number): Comparison[] {
  const programs = (['inner', 'left', 'full'] as const).flatMap((kind): Program[] => [
    [`join within ${kind}`, unit, 3 * unit],
    [`join window ${kind}`, 4 * unit],
  ]);
  programs.push(['join as of']);
  return comparisonsOf(
    dataSet,
    events,
    programs.map((program) => [greatestLag(events), program]),
  );
}

function comparisonsOf(dataSet: string, events: Event[], programs: [outOfOrder: number, Program][]): Comparison[] {
  return programs.map(([outOfOrder, program]) => {
    return { name: `${dataSet}: ${program.join(' ')}`, dataSet, events, outOfOrder, program };
  });
}

function greatestLag(events: readonly Event[]): number {
  let highest = -Infinity;
  return Math.max(...events.map(({ at }) => (highest = Math.max(highest, at)) - at));
}

export const comparisons = [
  ...compareOn('flights', flights(), HOUR / 2),
  ...compareOn('earthquakes', earthquakes(), HOUR),
  ...[1, 2].flatMap((seed) => compareOn(`random-${seed}`, randomEvents(seed, 3000, { keys: 3 * seed }), 3 + seed)),
  ...compareJoinsOn('flights', flights(), HOUR / 2),
  // Many of these lie exactly on a bound, or share a timestamp. Flink's SQL needs them to be after 1970.
  ...compareJoinsOn(
    'random-3',
    randomEvents(3, 2000).map((event) => ({ ...event, at: event.at + 1000 })),
    3,
  ),
  ...comparisonsOf('random-4', randomEvents(4, 200), [[0, ['join unbounded']]]),
  // Berlin's clocks went forward on 25 March.
  ...comparisonsOf('flights', flights(), [[greatestLag(flights()), ['days in Berlin']]]),
];
