/** How a declared column is found among the names that a file has. */
import { show } from '../../../../actors/checks/errors.js';

const MAX_NAMES_SHOWN = 40;

/** The places of a column among `names`: those spelled exactly so, or else those that differ in case and spacing. */
export function placesOf(column: string, names: readonly string[]): number[] {
  const wanted = names.includes(column) ? undefined : looseName(column);
  return names.flatMap((name, place) =>
    (wanted === undefined ? name === column : looseName(name) === wanted) ? [place] : [],
  );
}

export function showNames(names: readonly string[]): string {
  const more = names.length > MAX_NAMES_SHOWN ? ` and ${names.length - MAX_NAMES_SHOWN} more` : '';
  return names.slice(0, MAX_NAMES_SHOWN).map(show).join(', ') + more || 'nothing';
}

function looseName(name: string): string {
  return name.normalize('NFKC').trim().replace(/\s+/g, ' ').toLowerCase();
}
