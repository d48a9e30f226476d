// Finds the suites. Each is a <name>/suite.js in tests/bench or its peers/, whose default export is a list of measures.
import { existsSync, readdirSync } from 'node:fs';

/**
 * @typedef {object} Measure
 * @property {string} name Unique among all suites.
 * @property {string} title
 * @property {boolean} [headline] Runs when nothing is named, and may appear in the manual.
 * @property {boolean} [hasHeavyPeer] Unless it or its suite is named, it runs only with --peers or --all.
 * @property {boolean} [long] Unless it or its suite is named, it runs only with --long.
 * @property {boolean} [isPaced] Its contestants leave the processor room, so they run at the same time.
 * @property {boolean} [isGrid] Its table has a row for each contestant and a column for each figure.
 * @property {number} [rounds] The most that it gets without --rounds. Default 3.
 * @property {number} [timeoutMs] For one run of one contestant, or 0 for no limit. Default five minutes.
 * @property {() => string[]} [versions] Of its peers, for the record.
 * @property {Record<string, Contestant>} contestants
 * @property {Record<string, string>} units The unit of each figure that a contestant may return.
 * @property {Target[]} [targets]
 *
 * @typedef {object} Contestant
 * @property {string} file Relative to the suite. Its default export takes `args`, throws if the result of its work is
 *   wrong, and returns its figures as `{ [figure]: number }`. With them it may return a `digest` of its results, a text
 *   that must be the same in all runs of the measure.
 * @property {object} [args]
 * @property {string[]} [nodeFlags]
 * @property {boolean} [isPeer] It does not use Keyloom, so --against leaves it out.
 *
 * @typedef {object} Target With no bound, the value is only shown.
 * @property {string} of A median, named `contestant.figure`.
 * @property {string} [over] Another median, which divides the first.
 * @property {boolean} [inEveryRound] Judges the worst round and not the median.
 * @property {number} [atLeast]
 * @property {number} [atMost]
 * @property {[string, string]} [chart] The peer and the workload under which the manual shows this ratio of rates.
 * @property {Mean} [mean] The geometric mean that this ratio is part of.
 *
 * @typedef {object} Mean
 * @property {string} name
 * @property {number} count How many ratios it has. With any of them missing it is not given.
 * @property {number} atLeast
 */

const ROOT = new URL('../', import.meta.url);

/** @returns {Promise<(Measure & { suite: string, folder: URL })[]>} */
export async function loadMeasures() {
  const measures = [];
  const foldersIn = (parent) =>
    readdirSync(parent)
      .sort()
      .map((suite) => [suite, new URL(`${suite}/`, parent)]);
  for (const [suite, folder] of [ROOT, new URL('peers/', ROOT)].flatMap(foldersIn)) {
    const url = new URL('suite.js', folder);
    if (!existsSync(url)) continue;
    for (const measure of (await import(url)).default) {
      if (measures.some(({ name }) => name === measure.name))
        throw new Error(`Two measures are named ${measure.name}.`);
      measures.push({ ...measure, suite, folder });
    }
  }
  return measures;
}

/** Returns the chosen measures, each with the number of its `rounds`. */
export function selectMeasures(measures, { names = [], peers, all, long, only, rounds }) {
  const isNamed = (measure, name) => measure.suite === name || measure.name === name;
  const unknown = names.find((name) => !measures.some((measure) => isNamed(measure, name)));
  if (unknown !== undefined) throw new Error(`No suite or measure is named "${unknown}". See --list.`);

  function isChosen(measure) {
    if (names.length > 0) return names.some((name) => isNamed(measure, name));
    if (measure.long) return long;
    return all || (measure.headline && (peers || !measure.hasHeavyPeer));
  }
  const isThorough = (measure) => names.length > 0 || (measure.headline && (peers || all));
  const chosen = measures
    .filter(isChosen)
    .map((measure) => ({ ...measure, rounds: rounds ?? (isThorough(measure) ? (measure.rounds ?? 3) : 1) }));
  return only ? keepContestants(chosen, only) : chosen;
}

export async function findContestant(measureName, name) {
  const measure = (await loadMeasures()).find((candidate) => candidate.name === measureName);
  const contestant = measure?.contestants[name];
  if (!contestant)
    throw new Error(`There is no contestant "${name}" in "${measureName}". See npm run bench -- --list.`);
  return { url: new URL(contestant.file, measure.folder), args: contestant.args };
}

function keepContestants(measures, names) {
  const unknown = names.find((name) => !measures.some(({ contestants }) => name in contestants));
  if (unknown !== undefined) throw new Error(`No chosen measure has a contestant "${unknown}". See --list.`);
  return measures.flatMap((measure) => {
    const kept = Object.entries(measure.contestants).filter(([name]) => names.includes(name));
    return kept.length > 0 ? [{ ...measure, contestants: Object.fromEntries(kept) }] : [];
  });
}
