/**
 * Each airport is an actor, and an event-time timer closes each of its days.
 *
 *     npm start                   20,000 US flights of 2001 (Bureau of Transportation Statistics, via vega-datasets)
 *     npm start -- other.json     any file with date, delay, origin and destination
 *     npm start -- --dashboard    replays the 20,000 at a day a second, or at --speed DAYS, on a free port or --port N
 */
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import {
  type Args,
  defineActor,
  defineApp,
  defineSource,
  fileSource,
  from,
  isHost,
  KeyloomError,
  mapState,
  output,
  reducingState,
  type Source,
  start,
  type StartOptions,
  type System,
  valueState,
} from 'keyloom';

interface Flight {
  date: number;
  delay: number;
  origin: string;
  destination: string;
}

export interface BadDay {
  airport: string;
  day: number;
  flights: number;
  meanDelay: number;
}

export interface AirportSummary {
  airport: string;
  flights: number;
  meanDelay: number;
  worstDelay: number;
  busiestRoute: { destination: string; flights: number };
}

const DAY = 86_400_000;
/** A bad day has at least this many flights, which are on average this many minutes late. */
const BAD_DAY = { flights: 5, meanDelay: 45 };
const THREADS = Math.max(2, Math.min(4, availableParallelism() - 1));
const STARTED_AT = performance.now();
const FLIGHTS = fileURLToPath(new URL('../data/flights-20k.json', import.meta.resolve('vega-datasets')));

export const airport = defineActor({
  name: 'airport',
  state: {
    flights: valueState({ default: 0 }),
    totalDelay: valueState({ default: 0 }),
    worstDelay: reducingState<number>(Math.max),
    flightsTo: mapState<string, number>(),
    openDays: mapState<number, { flights: number; delay: number }>(),
  },
  outputs: { badDays: output<BadDay>() },

  receive({ date, delay, destination }: Flight, { state, timers, lateBy, reportLate }) {
    state.flights.update(state.flights.value() + 1);
    state.totalDelay.update(state.totalDelay.value() + delay);
    state.worstDelay.add(delay);
    state.flightsTo.put(destination, (state.flightsTo.get(destination) ?? 0) + 1);

    const day = Math.floor(date / DAY) * DAY;
    // In a file that is not sorted by date, the flight's day may be closed already.
    if (date + lateBy >= day + DAY) return reportLate();
    const sofar = state.openDays.get(day) ?? { flights: 0, delay: 0 };
    state.openDays.put(day, { flights: sofar.flights + 1, delay: sofar.delay + delay });
    timers.registerEventTime(day + DAY - 1);
  },

  onTimer({ timestamp }, { key, state, out }) {
    const day = timestamp + 1 - DAY;
    const { flights, delay } = state.openDays.get(day)!;
    state.openDays.remove(day);
    const meanDelay = delay / flights;
    if (flights >= BAD_DAY.flights && meanDelay >= BAD_DAY.meanDelay)
      out.badDays.emit({ airport: key, day, flights, meanDelay });
  },
});

function flightsIn(file: string): Source<Flight> {
  return fileSource('flights', file, {
    columns: { date: 'timestamp', delay: 'number', origin: 'string', destination: 'string' },
  });
}

/** The 20,000 flights, each when it is due at that many days a second. */
function replay(speed: number): Source<Flight> {
  return defineSource<Flight, number>({
    name: 'flights',
    splits: () => ['replay'],
    async *read(_split, position = 0, { signal }) {
      const rows = JSON.parse(readFileSync(FLIGHTS, 'utf8')) as (Omit<Flight, 'date'> & { date: string })[];
      const flights = rows.map((row) => ({ ...row, date: Date.parse(`${row.date} UTC`) }));
      const [startedAt, firstDate] = [performance.now(), flights[position]?.date];
      while (position < flights.length) {
        await setTimeout(50, undefined, { signal });
        const now = firstDate + ((performance.now() - startedAt) / 1000) * speed * DAY;
        const first = position;
        while (flights[position]?.date <= now) position++;
        yield { records: flights.slice(first, position), position };
      }
    },
  });
}

const app = defineApp(import.meta.url, ({ file = FLIGHTS, speed }: Args) => ({
  flows: [
    from(speed === undefined ? flightsIn(file) : replay(Number(speed)))
      .eventTime((flight) => flight.date)
      .keyBy((flight) => flight.origin)
      .to(airport),
  ],
}));
export default app;

/** Busiest first. */
export async function summarize(system: System): Promise<AirportSummary[]> {
  const summaries: AirportSummary[] = [];
  for await (const [code, { flights, totalDelay, worstDelay, flightsTo }] of system.scan(airport)) {
    const [[destination, count]] = [...flightsTo].sort(
      ([a, aCount], [b, bCount]) => bCount - aCount || (a < b ? -1 : 1),
    );
    summaries.push({
      airport: code,
      flights,
      meanDelay: totalDelay / flights,
      worstDelay: worstDelay!,
      busiestRoute: { destination, flights: count },
    });
  }
  return summaries.sort((a, b) => b.flights - a.flights || (a.airport < b.airport ? -1 : 1));
}

function printBadDay({ airport, day, flights, meanDelay }: BadDay): void {
  const date = new Date(day).toISOString().slice(0, 10);
  console.log(
    `  ${date}  ${airport}  ${String(flights).padStart(3)} flights, ${meanDelay.toFixed(0).padStart(3)} minutes late on average`,
  );
}

function printTable(summaries: readonly AirportSummary[]): void {
  const line = (code: string, flights: string, mean: string, worst: string, route: string): void =>
    console.log(`  ${code.padEnd(7)} ${flights.padStart(9)} ${mean.padStart(12)} ${worst.padStart(13)}   ${route}`);
  line('Airport', 'Flights', 'Mean delay', 'Worst delay', 'Busiest route');
  for (const { airport, flights, meanDelay, worstDelay, busiestRoute } of summaries) {
    const route = `${airport} → ${busiestRoute.destination} (${grouped(busiestRoute.flights)})`;
    line(airport, grouped(flights), meanDelay.toFixed(2), String(worstDelay), route);
  }
}

function grouped(count: number): string {
  return count.toLocaleString('en-US');
}

async function report(system: System): Promise<void> {
  console.log(
    `Bad days, as they close (at least ${BAD_DAY.flights} flights, on average ${BAD_DAY.meanDelay} minutes late or more)\n`,
  );
  system.subscribe(airport.outputs.badDays, printBadDay);
  await system.drained;

  const summaries = await summarize(system);
  const flights = summaries.reduce((sum, summary) => sum + summary.flights, 0);
  console.log(`\nThe busiest of ${summaries.length} airports, with delays in minutes\n`);
  printTable(summaries.slice(0, 15));
  console.log(
    `\n${grouped(flights)} flights on ${THREADS} threads in ${Math.round(performance.now() - STARTED_AT)} ms`,
  );
}

async function run(options: StartOptions, use: (system: System) => Promise<unknown>): Promise<void> {
  const system = await start(app, { threads: THREADS, ...options });
  system.on('error', () => {});
  try {
    await use(system);
  } finally {
    await system.stop();
  }
}

/** Runs until Ctrl-C. Its state goes into a temporary folder, so that there are checkpoints to see. */
async function watch(args: Args, port: number): Promise<void> {
  const dir = mkdtempSync(join(tmpdir(), 'keyloom-flights-'));
  process.on('exit', () => rmSync(dir, { recursive: true, force: true }));
  // Not `once`: under npm, one Ctrl-C can arrive twice.
  const interrupted = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));
  await run({ args, dir, dashboard: { port } }, (system) => {
    console.log(`The dashboard is at ${system.dashboardUrl} until you press Ctrl-C\n`);
    return Promise.race([interrupted, report(system).then(() => system.done)]);
  });
}

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { dashboard: { type: 'boolean' }, port: { type: 'string' }, speed: { type: 'string' } },
  });
  const { dashboard, port, speed } = values;
  // npm runs scripts in the package's folder, and says in INIT_CWD where it was called.
  const file = positionals[0] && resolve(process.env.INIT_CWD ?? '', positionals[0]);
  if (speed !== undefined && (file || !(Number(speed) > 0)))
    throw new KeyloomError('BAD_OPTION', '--speed takes a number of days above 0, and replays no file of your own.');
  if (!dashboard && port === undefined) await run({ args: { file, speed } }, report);
  else await watch({ file, speed: file ? undefined : (speed ?? '1') }, Number(port ?? 0));
}

if (isHost && process.argv[1] === fileURLToPath(import.meta.url)) {
  await main().catch((error: NodeJS.ErrnoException) => {
    console.error(error instanceof KeyloomError || error.code?.startsWith('ERR_PARSE_ARGS') ? error.message : error);
    process.exitCode = 1;
  });
}
