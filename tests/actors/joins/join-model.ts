/** What joins must give, by comparing each left record with each right one. */
export interface Seen {
  key: string;
  at: number;
  value: number;
  /** Of its split, when it came. */
  watermark: number;
}

export type Rule =
  | { kind: 'inner' | 'left' | 'full'; within?: { before: number; after: number }; window?: number }
  | { kind: 'asOf'; within?: number };

/** A result as text, with a dash for a missing side. */
export function pairLine(key: string, left: number | undefined, right: number | undefined, timestamp: number): string {
  return `${key}: ${left ?? '-'} & ${right ?? '-'} at ${timestamp}`;
}

export function lateLine(key: string, side: string, value: number): string {
  return `${key}: late ${side} ${value}`;
}

/** Sorted. Of right records with one timestamp, `asOf` takes the last in `rights`. */
export function expectedLines(rule: Rule, lefts: readonly Seen[], rights: readonly Seen[]): string[] {
  const lines: string[] = [];
  const hasLate = rule.kind === 'asOf' || rule.within !== undefined || rule.window !== undefined;
  const onTime = (side: string, records: readonly Seen[]) =>
    records.filter(({ key, at, value, watermark }) => {
      if (!hasLate || at > watermark) return true;
      lines.push(lateLine(key, side, value));
      return false;
    });
  [lefts, rights] = [onTime('left', lefts), onTime('right', rights)];

  if (rule.kind === 'asOf') {
    for (const { key, at, value } of lefts) {
      const earlier = rights.filter((right) => right.key === key && right.at <= at);
      const newest = earlier.sort((a, b) => a.at - b.at).at(-1);
      const isFresh = newest && at - newest.at <= (rule.within ?? Infinity);
      lines.push(pairLine(key, value, isFresh ? newest.value : undefined, at));
    }
    return lines.sort();
  }

  const { kind, within, window } = rule;
  const endOf = (at: number) => at - (((at % window!) + window!) % window!) + window!;
  const matched = { left: new Set<Seen>(), right: new Set<Seen>() };
  for (const left of lefts) {
    for (const right of rights) {
      if (left.key !== right.key) continue;
      if (within && (right.at < left.at - within.before || right.at > left.at + within.after)) continue;
      if (window && endOf(left.at) !== endOf(right.at)) continue;
      matched.left.add(left);
      matched.right.add(right);
      lines.push(pairLine(left.key, left.value, right.value, Math.max(left.at, right.at)));
    }
  }
  for (const { key, at, value } of kind === 'inner' ? [] : lefts.filter((left) => !matched.left.has(left)))
    lines.push(pairLine(key, value, undefined, within ? at + within.after : endOf(at) - 1));
  for (const { key, at, value } of kind === 'full' ? rights.filter((right) => !matched.right.has(right)) : [])
    lines.push(pairLine(key, undefined, value, within ? at + within.before : endOf(at) - 1));
  return lines.sort();
}
