/** The zone that a timestamp names after its time: an offset, an abbreviation or an IANA name. */
import { show } from '../../../../actors/checks/errors.js';
import { Unreadable } from '../unreadable.js';
import { DAY_MS } from './calendar.js';
import { LANGUAGES } from './month-names.js';
import { isTimeZone, offsetMs, timeZone } from './time-zone.js';

const HOUR_MS = 3_600_000;
/** Hours ahead of UTC. */
// prettier-ignore
const ABBREVIATIONS = new Map(Object.entries({
  Z: [0], UT: [0], WET: [0], WEST: [1], CET: [1], CEST: [2], MEZ: [1], MESZ: [2], EET: [2], EEST: [3], MSK: [3],
  EST: [-5], EDT: [-4], CDT: [-5], MST: [-7], MDT: [-6], PST: [-8], PDT: [-7], AKST: [-9], AKDT: [-8], HST: [-10],
  SAST: [2], HKT: [8], SGT: [8], JST: [9], KST: [9], AWST: [8], AEST: [10], AEDT: [11], NZST: [12], NZDT: [13],
  CST: [-6, 8, -5], IST: [5.5, 1, 2], BST: [1, 6], AST: [-4, 3],
}));
/** What an abbreviation means in just one zone. An equal offset is no sign of it: New York has Havana's. */
// prettier-ignore
const LOCAL_MEANINGS = new Map(Object.entries<Record<string, number>>({
  'America/Havana': { CST: -5, CDT: -4 }, 'Asia/Manila': { PST: 8 },
  'Europe/Dublin': { IST: 1 }, 'Asia/Jerusalem': { IST: 2 },
}));
/** Between these wall-clock times MSK was four hours ahead. */
const MOSCOW_AHEAD = [Date.UTC(2011, 2, 27, 2), Date.UTC(2014, 9, 26, 2)];
const NAME_STYLES = ['long', 'longGeneric', 'short', 'shortGeneric'] as const;
const LOCAL_TIME = /^(?:local(?: time)?|ortszeit)$/i;
const MAY_NAME_ZONE = /\p{Lu}|\p{Lo}|\d|time|zone|heure|hora/u;
const IANA_NAME = /^[A-Za-z]+\/[\w/+-]+$/;

const canonicalNames = new Map<string, string>();
const spokenNames = new Map<string, Set<string>>();

/**
 * The instant of a wall-clock time in the zone `name`, or undefined if that is no zone known here. `stated` is the
 * `timeZone` option, which chooses among the meanings of an abbreviation. Throws `Unreadable`.
 */
export function inNamedZone(wallMs: number, name: string, stated: string | undefined): number | undefined {
  const fixedMs = offsetMs(name);
  if (fixedMs !== undefined) return wallMs - fixedMs;
  const abbreviation = name.toUpperCase();
  const hours = ABBREVIATIONS.get(abbreviation);
  if (!hours) return IANA_NAME.test(name) && isTimeZone(name) ? timeZone(name)(wallMs) : undefined;
  if (abbreviation === 'MSK' && wallMs >= MOSCOW_AHEAD[0] && wallMs < MOSCOW_AHEAD[1]) return wallMs - 4 * HOUR_MS;
  const local = stated && LOCAL_MEANINGS.get(canonicalName(stated))?.[abbreviation];
  const meant =
    local ||
    (hours.length === 1 ? hours[0] : hours.find((ahead) => stated && means(stated, abbreviation, ahead, wallMs)));
  if (meant !== undefined) return wallMs - meant * HOUR_MS;
  const meanings = hours.map((ahead) => `UTC${ahead < 0 ? '' : '+'}${ahead}`.replace('.5', ':30')).join(' or ');
  throw new Unreadable(`The zone ${show(name)} can be ${meanings}. Set timeZone to the one that is meant.`);
}

/** Throws `Unreadable` unless words in brackets after a time leave it in the zone `stated`. */
export function checkRemark(words: string, stated: string | undefined): void {
  if (!stated) {
    throw new Unreadable(
      `${show(words)} may name a zone, but none that is known. Set timeZone to the one that is meant.`,
    );
  }
  if (!MAY_NAME_ZONE.test(words) || LOCAL_TIME.test(words) || namesOf(stated).has(words.toLowerCase())) return;
  throw new Unreadable(
    `The time can be in ${show(words)} or in the timeZone ${show(stated)}, which is not known by that name. ` +
      "Set timeZone to the one that is meant, or declare the column as 'string' and convert it in the flow.",
  );
}

/** Whether the zone is so many hours ahead in some season, and that meaning is not another zone's alone. */
function means(zone: string, abbreviation: string, ahead: number, wallMs: number): boolean {
  const isOffset = offsetMs(zone) !== undefined;
  if (!isOffset && [...LOCAL_MEANINGS.values()].some((local) => local[abbreviation] === ahead)) return false;
  return [0, 91, 182, 273].some((days) => {
    const then = wallMs - days * DAY_MS;
    return timeZone(zone)(then) === then - ahead * HOUR_MS;
  });
}

function canonicalName(zone: string): string {
  if (!canonicalNames.has(zone)) {
    const isOffset = offsetMs(zone) !== undefined;
    canonicalNames.set(
      zone,
      isOffset ? zone : new Intl.DateTimeFormat('en', { timeZone: zone }).resolvedOptions().timeZone,
    );
  }
  return canonicalNames.get(zone)!;
}

/** In lower case: its city, and its names in winter and in summer, with and without the word "time". */
function namesOf(zone: string): Set<string> {
  let names = spokenNames.get(zone);
  if (names) return names;
  const found = [zone.split('/').at(-1)!.replaceAll('_', ' ')];
  for (const language of offsetMs(zone) === undefined ? [...LANGUAGES, 'ja', 'zh', 'ko', 'ru', 'id'] : []) {
    for (const timeZoneName of NAME_STYLES) {
      const format = new Intl.DateTimeFormat(language, { timeZone: zone, timeZoneName });
      const parts = [0, 6].flatMap((month) => format.formatToParts(Date.UTC(2024, month)));
      found.push(...parts.filter(({ type }) => type === 'timeZoneName').map(({ value }) => value));
    }
  }
  names = new Set(
    found.map((name) => name.toLowerCase().replace(/ time$/, '')).flatMap((name) => [name, `${name} time`]),
  );
  spokenNames.set(zone, names);
  return names;
}
