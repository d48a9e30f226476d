/** The names of the months in languages whose names and abbreviations never clash. */

export const LANGUAGES = ['en', 'de', 'de-AT', 'fr', 'es', 'it', 'pt', 'nl'];
const SHORTEST_ABBREVIATION = 3;

let months: Map<string, number> | undefined;

/** From 1 to 12, or NaN. */
export function monthNumber(name: string): number {
  return (months ??= listMonths()).get(name.toLowerCase()) ?? NaN;
}

function listMonths(): Map<string, number> {
  // The German and Dutch abbreviations of March are not the start of its name.
  const found = new Map(Object.entries({ mrz: 3, mrt: 3 }));
  for (const language of LANGUAGES) {
    const format = new Intl.DateTimeFormat(language, { month: 'long', timeZone: 'UTC' });
    for (let month = 1; month <= 12; month++) {
      const name = format.format(Date.UTC(2001, month - 1)).toLowerCase();
      for (let length = SHORTEST_ABBREVIATION; length <= name.length; length++) {
        const start = name.slice(0, length);
        // French "jui" starts both June and July.
        found.set(start, (found.get(start) ?? month) === month ? month : NaN);
      }
    }
  }
  return found;
}
