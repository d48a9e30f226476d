// The ratios to peers that the manual shows, in its tables and its chart alike.
import { findFigure, meansIn } from './targets.js';

/**
 * Those with the same peer come together, after their geometric mean, which has `isMean` and no figures of its own.
 * A comparison that lacks a record for either side is left out.
 */
export function comparisonsIn(results) {
  const all = results.flatMap(({ suite, name, figures, targets }) =>
    targets
      .filter(({ chart, value }) => chart && value > 0)
      .map(({ chart: [peer, workload], of, over, value, mean }) => ({
        suite,
        partOf: mean?.name,
        measure: name,
        peer,
        workload,
        ours: findFigure(figures, of),
        theirs: findFigure(figures, over),
        ratio: value,
      })),
  );
  const means = meansIn(results).flatMap(({ name, of, value }) => {
    const part = all.find(({ partOf }) => partOf === name);
    return part && value ? [{ measure: name, peer: part.peer, workload: of, ratio: value, isMean: true }] : [];
  });
  const peers = all.map(({ peer }) => peer);
  return [...means, ...all].sort((a, b) => peers.indexOf(a.peer) - peers.indexOf(b.peer));
}

/** Two digits, since the third is noise. */
export function times(ratio) {
  return `${ratio.toLocaleString('en-US', { minimumSignificantDigits: 2, maximumSignificantDigits: 2 })}×`;
}
