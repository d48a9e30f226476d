/** Spans and points of time, as users write them. */
import { KeyloomError, show } from './errors.js';
import { MAX_TIMESTAMP } from './limits.js';

/** A number of milliseconds, or text with a unit, such as `'30m'`. */
export type Duration = number | `${number}${'ms' | 's' | 'm' | 'h' | 'd'}`;

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** Whole milliseconds. `what` names the option in the error. */
export function durationMs(what: string, duration: unknown, minMs = 0): number {
  const match =
    typeof duration === 'string' ? /^(-?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)(ms|s|m|h|d)$/.exec(duration) : null;
  const ms = match ? Number(match[1]) * UNIT_MS[match[2]] : duration;
  if (typeof ms === 'number' && ms >= minMs && ms <= MAX_TIMESTAMP) return Math.round(ms);
  const floor = minMs >= 0 ? ` of at least ${minMs} ms` : '';
  throw new KeyloomError(
    'BAD_DURATION',
    `${what} must be a duration${floor}, but it is ${show(duration)}. ` +
      `Give milliseconds, or text such as '250ms', '5s', '30m', '2h' or '7d'.`,
  );
}

/** Whole epoch milliseconds in the range of `Date`. */
export function checkTimestamp(what: string, timestamp: unknown): number {
  if (Number.isInteger(timestamp) && Math.abs(timestamp as number) <= MAX_TIMESTAMP) return (timestamp as number) + 0;
  throw new KeyloomError(
    'BAD_TIMESTAMP',
    `${what} must be whole epoch milliseconds within the range of Date (±${MAX_TIMESTAMP}), ` +
      `but it is ${show(timestamp)}. Convert it first, with Date.parse or Math.floor for example.`,
  );
}
