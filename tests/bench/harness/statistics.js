// The statistics of a series of figures.

/** `spread` is the range as a share of the median. */
export function summarize(values) {
  const [min, middle, max] = [0, 0.5, 1].map((share) => quantile(values, share));
  return { median: middle, min, max, spread: max === min ? 0 : (max - min) / Math.abs(middle) };
}

export function median(values) {
  return quantile(values, 0.5);
}

/** Interpolates between the two nearest values. */
export function quantile(values, share) {
  if (values.length === 0) throw new RangeError('An empty series has no quantile.');
  const sorted = Float64Array.from(values).sort();
  const place = share * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return below + (above - below) * (place % 1);
}

export function geometricMean(values) {
  return Math.exp(mean(values.map(Math.log)));
}

export function mean(values) {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}
