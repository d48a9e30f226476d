// The results file, which holds the last saved run of each measure, and the result that a run's values amount to.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { summarize } from './statistics.js';
import { judge } from './targets.js';

const RESULTS = fileURLToPath(new URL('../results.json', import.meta.url));

/** Only values are stored, so a saved run is always judged by the targets of today. */
export function resultOf(
  { suite, name, title, headline, isGrid, units, targets = [] },
  { rounds, values, failures = [], stolen },
) {
  const figures = Object.entries(values).flatMap(([contestant, byFigure]) =>
    Object.entries(byFigure).map(([figure, series]) => ({
      contestant,
      figure,
      unit: units[figure],
      ...summarize(series),
      values: series,
    })),
  );
  const judged = targets.map((target) => judge(target, figures));
  return { suite, name, title, headline, isGrid, rounds, stolen, figures, targets: judged, failures };
}

/** By the name of the measure. */
export function readRecords(file = RESULTS) {
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {};
}

/** Replaces the record of this measure, and keeps all others. */
export async function saveRecord(measure, { rounds, values, stolen }, machine, file = RESULTS) {
  const date = new Date().toISOString().slice(0, 10);
  const record = { date, machine, versions: measure.versions?.() ?? [], rounds, stolen, values };
  const shorten = (_, value) => (typeof value === 'number' ? Number(value.toPrecision(5)) : value);
  await writeFormatted(file, JSON.stringify({ ...readRecords(file), [measure.name]: record }, shorten));
}

/** As `npm run lint` wants it. */
export async function writeFormatted(file, text) {
  const { format, resolveConfig } = await import('prettier');
  writeFileSync(file, await format(text, { ...(await resolveConfig(file)), filepath: file }));
}
