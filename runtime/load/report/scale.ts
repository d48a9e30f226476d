/** The axes of charts: where a value lies, and which values get a label. */

export interface Scale {
  readonly ticks: readonly number[];
  /** From 0 to 1. */
  place(value: number): number;
  label(value: number): string;
}

const MAX_STEPS = 5;

/** From 0 to a round value at or above the highest. Values are round in multiples of `unit`. */
export function linearScale(values: readonly number[], label: Scale['label'], unit = 1): Scale {
  const highest = Math.max(0, ...values) / unit || 1;
  const magnitude = 10 ** Math.floor(Math.log10(highest / MAX_STEPS));
  const step = magnitude * [1, 2, 5, 10].find((factor) => factor * magnitude * MAX_STEPS >= highest * 0.999)!;
  const steps = Math.ceil(highest / step);
  return {
    ticks: Array.from({ length: steps + 1 }, (_, index) => index * step * unit),
    place: (value) => value / (steps * step * unit),
    label,
  };
}

/** Between the powers of ten around the values, which must be above 0. */
export function logScale(values: readonly number[], label: Scale['label']): Scale {
  const low = Math.floor(Math.log10(Math.min(...values)));
  const high = Math.max(low + 1, Math.ceil(Math.log10(Math.max(...values))));
  return {
    ticks: Array.from({ length: high - low + 1 }, (_, index) => 10 ** (low + index)),
    place: (value) => (Math.log10(value) - low) / (high - low),
    label,
  };
}

/** From 0 to the highest value itself, so that lines reach the edge. */
export function tightScale(values: readonly number[], label: Scale['label']): Scale {
  const highest = Math.max(0, ...values) || 1;
  const ticks = linearScale(values, label).ticks.filter((tick) => tick <= highest);
  return { ticks, place: (value) => value / highest, label };
}

/** Shares from the median up, with equal room for each further nine. */
export function percentileScale(shares: readonly number[]): Scale {
  const nines = (share: number): number => -Math.log10(1 - share);
  const [low, high] = [nines(0.5), Math.max(1, ...shares.map(nines))];
  return {
    ticks: [0.5, ...Array.from({ length: Math.floor(high) }, (_, index) => 1 - 10 ** -(index + 1))],
    place: (share) => (nines(share) - low) / (high - low),
    label: (share) => `p${Number((100 * share).toFixed(8))}`,
  };
}
