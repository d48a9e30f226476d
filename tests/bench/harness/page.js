// Fills the marked places of a Markdown page with figures, and leaves the prose around them alone.
import { formatSummary, formatTables } from './report.js';

const PLACE = /(<!-- figures: ([^>]*?) -->)[^]*?(<!-- end -->)/g;

/**
 * A place lies between `<!-- figures: NAMES -->` and `<!-- end -->`. The names are suites and measures, or one of
 * `targets` and `hardware`. `results` are those of the `measures` that have a record, with its machine and versions.
 */
export function fillPage(page, measures, results) {
  return page.replace(PLACE, (whole, opening, names, closing) => {
    if (whole.includes('<!-- figures:', 1)) throw new Error(`${opening} has no <!-- end -->.`);
    return [opening, figuresFor(names.split(/\s+/), measures, results), closing].join('\n\n');
  });
}

export function formatHardware(results) {
  const [machines, versions] = ['machine', 'versions'].map((part) => [...new Set(results.flatMap((of) => of[part]))]);
  return `Measured on ${machines.join(', and on ')}.${versions.length > 0 ? ` Peers: ${versions.join(', ')}.` : ''}`;
}

function figuresFor(names, measures, results) {
  if (names[0] === 'hardware') return formatHardware(results);
  if (names[0] === 'targets') return formatSummary(results.filter(({ headline }) => headline));
  const wanted = names.flatMap((name) => {
    const named = measures.filter((measure) => measure.suite === name || measure.name === name);
    if (named.length === 0) throw new Error(`The page asks for "${name}", but no suite or measure has that name.`);
    return named.map((measure) => measure.name);
  });
  const resultOf = (name) => results.find((result) => result.name === name);
  const missing = wanted.filter((name) => !resultOf(name)).map((name) => `\`${name}\``);
  const note = missing.length > 0 && `No figures are recorded for ${missing.join(', ')}.`;
  return [formatTables(wanted.map(resultOf).filter(Boolean)), note].filter(Boolean).join('\n\n');
}
