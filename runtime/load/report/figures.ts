/** Figures as people read them: three digits and a unit. A dash stands for one that was not measured. */

const MISSING = '-';
const threeDigits = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 3 });
const compact = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 3, notation: 'compact' });
const grouped = new Intl.NumberFormat('en-US', { maximumFractionDigits: 3 });

export function exact(value: number): string {
  return grouped.format(value);
}

export function counted(count: number, noun: string): string {
  return `${exact(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function perSecond(rate: number): string {
  return `${compact.format(rate).replace('K', 'k')}/s`;
}

export function time(ms: number | undefined): string {
  if (ms === undefined) return MISSING;
  return ms < 999.5 ? `${threeDigits.format(ms)} ms` : `${threeDigits.format(ms / 1000)} s`;
}

export function size(bytes: number | undefined): string {
  if (bytes === undefined) return MISSING;
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${threeDigits.format(bytes / 1024 ** power)} ${units[power]}`;
}

export function percent(share: number): string {
  return `${Math.round(100 * share)}%`;
}
