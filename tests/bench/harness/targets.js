// Judges a target by the figures of its measure.
import { geometricMean } from './statistics.js';

/** The verdict is 'met', 'missed', 'not measured', or 'shown' for a value that has no bound. */
export function judge(target, figures) {
  const { of, over, atLeast = -Infinity, atMost = Infinity, inEveryRound } = target;
  const [top, bottom] = [findFigure(figures, of), findFigure(figures, over)];
  if (!top || (over && !bottom)) return { ...target, verdict: 'not measured' };

  const rounds = top.values.map((value, round) => (bottom ? value / bottom.values[round] : value));
  const worst = target.atMost !== undefined ? Math.max(...rounds) : Math.min(...rounds);
  const value = inEveryRound ? worst : top.median / (bottom?.median ?? 1);
  const unit = bottom ? '×' : top.unit;
  if ((target.atLeast ?? target.atMost) === undefined) return { ...target, value, unit, verdict: 'shown' };
  return { ...target, value, unit, verdict: value >= atLeast && value <= atMost ? 'met' : 'missed' };
}

/** Judges each geometric mean that a target of these results is part of. */
export function meansIn(results) {
  const parts = results.flatMap(({ targets }) => targets.filter(({ mean }) => mean));
  return [...new Map(parts.map(({ mean }) => [mean.name, mean])).values()].map(({ name, count, atLeast }) => {
    const ratios = parts.filter(({ mean, value }) => mean.name === name && value > 0).map(({ value }) => value);
    const target = { name, of: `Geometric mean of ${count}`, atLeast };
    if (ratios.length < count) return { ...target, verdict: 'not measured' };
    const value = geometricMean(ratios);
    return { ...target, value, unit: '×', verdict: value >= atLeast ? 'met' : 'missed' };
  });
}

/** `name` is `contestant.figure`. */
export function findFigure(figures, name) {
  return figures.find(({ contestant, figure }) => `${contestant}.${figure}` === name);
}
