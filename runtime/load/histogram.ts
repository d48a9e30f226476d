/** Weighted durations in fixed memory. A quantile is never too low, and at most 1% or a microsecond too high. */

const LEAST_MS = 0.001;
const GROWTH = 1.01;
/** Enough for a day. The last bucket takes all that is longer. */
const BUCKETS = 2540;
const PER_LOG = 1 / Math.log(GROWTH);

export class Histogram {
  /** How many were added, whatever their weights. */
  count = 0;
  /** Exact. */
  maxMs = 0;
  private weight = 0;
  /** Bucket `n` holds what is above bucket `n - 1`, up to `LEAST_MS × GROWTH ** n`. */
  private readonly buckets = new Float64Array(BUCKETS);

  /** `weight` is how many messages this one stands for. */
  add(ms: number, weight: number): void {
    const bucket = ms <= LEAST_MS ? 0 : Math.min(BUCKETS - 1, Math.ceil(Math.log(ms / LEAST_MS) * PER_LOG));
    this.buckets[bucket] += weight;
    this.weight += weight;
    this.count++;
    if (ms > this.maxMs) this.maxMs = ms;
  }

  /** The least duration that at least `share` of the weight does not exceed. */
  quantile(share: number): number {
    const wanted = share * this.weight;
    let seen = 0;
    for (let bucket = 0; bucket < BUCKETS - 1; bucket++) {
      seen += this.buckets[bucket];
      if (seen >= wanted && seen > 0) return Math.min(this.maxMs, LEAST_MS * GROWTH ** bucket);
    }
    return this.maxMs;
  }
}
