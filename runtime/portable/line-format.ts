/** What export and import agree on. docs/export.md specifies the lines. */
import { FROM_DEAD_LETTER, FROM_TIMER } from '../transport/frame.js';

/** Of the lines. It is not that of the stored format, which may change while they stay as they are. */
export const LINES_VERSION = 1;

/** The fields of a waiting message that say what led to it, with their flags. */
export const ORIGINS = { isFromTimer: FROM_TIMER, isFromDeadLetter: FROM_DEAD_LETTER } as const;

/** What an export has written, or an import has read. */
export class Totals {
  lines = 0;
  keys = 0;
  timers = 0;
  splits = 0;
}
