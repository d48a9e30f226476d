// The ratios to peers that the manual shows, in its tables and its chart alike.
import { findFigure } from './targets.js';

/** Those with the same peer come together. A comparison that lacks a record for either side is left out. */
export function comparisonsIn(results) {
  const all = results.flatMap(({ name, figures, targets }) =>
    targets
      .filter(({ chart, value }) => chart && value > 0)
      .map(({ chart: [peer, workload], of, over, value }) => ({
        measure: name,
        peer,
        workload,
        ours: findFigure(figures, of),
        theirs: findFigure(figures, over),
        ratio: value,
      })),
  );
  const peers = all.map(({ peer }) => peer);
  return all.sort((a, b) => peers.indexOf(a.peer) - peers.indexOf(b.peer));
}

/** Two digits, since the third is noise. */
export function times(ratio) {
  return `${ratio.toLocaleString('en-US', { minimumSignificantDigits: 2, maximumSignificantDigits: 2 })}×`;
}
