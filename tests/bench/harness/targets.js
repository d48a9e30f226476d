// Judges a target by the figures of its measure.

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

/** `name` is `contestant.figure`. */
export function findFigure(figures, name) {
  return figures.find(({ contestant, figure }) => `${contestant}.${figure}` === name);
}
