/** The dashboard's rows for asks. Counts run from the start, and latencies over the recorder's span, so that they stay current. */
import type { AskRow } from './client/model.js';
import { askId, type Reading, type Recorder } from './recorder.js';
import type { AskStatus, Status } from './status.js';

export function askRowsOf({ asks }: Status, now: Reading, recorder: Recorder): AskRow[] {
  return asks.map((status) => {
    const { actor, command, caller, count, errors, buckets } = status;
    const id = askId(status);
    const before = recorder.oldest?.asks.get(id)?.buckets;
    const recent = buckets.map(({ upToMs, count }, at) => ({ upToMs, count: count - (before?.[at].count ?? 0) }));
    const rate = recorder.rate(now, (reading) => reading.asks.get(id)?.count ?? 0);
    return { actor, command, caller, count, errors, rate, median: quantile(recent, 0.5), p99: quantile(recent, 0.99) };
  });
}

/** As Prometheus estimates it: asks are taken to be spread evenly within their bucket. Undefined if there are none. */
export function quantile(buckets: AskStatus['buckets'], share: number): AskRow['median'] {
  const rank = share * buckets.at(-1)!.count;
  if (rank <= 0) return undefined;
  const at = buckets.findIndex(({ count }) => count >= rank);
  const [below, { upToMs, count }] = [buckets[at - 1] ?? { upToMs: 0, count: 0 }, buckets[at]];
  if (upToMs === Infinity) return { ms: below.upToMs, isAbove: true };
  return {
    ms: below.upToMs + ((upToMs - below.upToMs) * (rank - below.count)) / (count - below.count),
    isAbove: false,
  };
}
