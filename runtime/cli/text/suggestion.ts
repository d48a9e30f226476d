/** Guesses which name a mistyped one stands for. */

/** A sentence with a space before it, or nothing if no name is near. */
export function didYouMean(typed: string, names: readonly string[]): string {
  const wanted = essence(typed);
  const distances = names.map((name) => distance(wanted, essence(name)));
  const least = Math.min(...distances);
  const nearest =
    least <= Math.max(1, Math.floor(wanted.length / 3))
      ? names[distances.indexOf(least)]
      : names.find((name) => wanted.length > 2 && essence(name).includes(wanted));
  return nearest === undefined ? '' : ` Did you mean ${nearest}?`;
}

/** The same for `cacheMb`, `-cache_mb` and `--cache-mb`. */
function essence(name: string): string {
  return name.toLowerCase().replace(/[-_.]/g, '');
}

/** How many letters must be added, dropped, changed or swapped with their neighbour. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = (rows[i] = [i]);
    for (let j = 1; j <= b.length; j++) {
      const isSwap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const changed = rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1);
      row[j] = Math.min(changed, rows[i - 1][j] + 1, row[j - 1] + 1, isSwap ? rows[i - 2][j - 2] + 1 : Infinity);
    }
  }
  return rows[a.length][b.length];
}
