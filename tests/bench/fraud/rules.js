// The thresholds of the fraud detector, which all contestants share.

const MINUTE = 60_000;

/** More payments than this within the time. */
export const BURST = { payments: 12, withinMs: 10 * MINUTE };
/** More than this many times the card's average. */
export const SPIKE_FACTOR = 10;
/** Two countries within this time. */
export const TRAVEL_MS = MINUTE;
/** By the clock. Every item is stamped and every read checks it, but none expires within a run. */
export const TTL_MS = 60 * MINUTE;
