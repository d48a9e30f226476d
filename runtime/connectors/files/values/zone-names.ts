/** The zone that a timestamp names after its time: an offset, an abbreviation or an IANA name. */
import { show } from '../../../../actors/checks/errors.js';
import { Unreadable } from '../unreadable.js';
import { isTimeZone, offsetMs, timeZone, type ToInstant } from './time-zone.js';

const HOUR_MS = 3_600_000;
/** Hours ahead of UTC. */
// prettier-ignore
const ABBREVIATIONS = new Map(Object.entries({
  Z: [0], UT: [0], WET: [0], WEST: [1], CET: [1], CEST: [2], MEZ: [1], MESZ: [2], EET: [2], EEST: [3], MSK: [3],
  EST: [-5], EDT: [-4], CDT: [-5], MST: [-7], MDT: [-6], PST: [-8], PDT: [-7], AKST: [-9], AKDT: [-8], HST: [-10],
  SAST: [2], HKT: [8], SGT: [8], JST: [9], KST: [9], AWST: [8], AEST: [10], AEDT: [11], NZST: [12], NZDT: [13],
  CST: [-6, 8, -5], IST: [5.5, 1, 2], BST: [1, 6], AST: [-4, 3],
}));
const IANA_NAME = /^[A-Za-z]+\/[\w/+-]+$/;

/**
 * The instant of a wall-clock time in the zone `name`, or undefined if that is no zone known here. `stated` is the
 * `timeZone` option, which chooses among the meanings of an abbreviation. Throws `Unreadable`.
 */
export function inNamedZone(wallMs: number, name: string, stated: ToInstant | undefined): number | undefined {
  const fixedMs = offsetMs(name);
  if (fixedMs !== undefined) return wallMs - fixedMs;
  const hours = ABBREVIATIONS.get(name.toUpperCase());
  if (!hours) return IANA_NAME.test(name) && isTimeZone(name) ? timeZone(name)(wallMs) : undefined;
  // An hour earlier and later too, for the times around a change of the clocks.
  const isStated = (ahead: number): boolean =>
    [wallMs - HOUR_MS, wallMs + HOUR_MS].some((near) => stated?.(near) === near - ahead * HOUR_MS);
  const meant = hours.length === 1 ? hours[0] : hours.find(isStated);
  if (meant !== undefined) return wallMs - meant * HOUR_MS;
  const meanings = hours.map((ahead) => `UTC${ahead < 0 ? '' : '+'}${ahead}`.replace('.5', ':30')).join(' or ');
  throw new Unreadable(`The zone ${show(name)} can be ${meanings}. Set timeZone to the one that is meant.`);
}
