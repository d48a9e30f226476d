/** Figures as short text. */

const compact = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 3 });
const grouped = new Intl.NumberFormat('en-US', { maximumFractionDigits: 3 });
const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
/** Each unit, and how many of the one before it make one. */
const TIME_UNITS = [
  ['s', 1000],
  ['min', 60],
  ['h', 60],
  ['d', 24],
  ['y', 365.25],
] as const;

export function count(value: number): string {
  return Math.abs(value) < 10_000 ? grouped.format(value) : compact.format(value);
}

export function exact(value: number): string {
  return grouped.format(value);
}

export function rate(perSecond: number): string {
  return count(perSecond < 10 ? Math.round(perSecond * 10) / 10 : Math.round(perSecond));
}

export function counted(value: number, noun: string): string {
  return `${count(value)} ${noun}${value === 1 ? '' : 's'}`;
}

export function percent(share: number): string {
  return `${Math.round(100 * share)}%`;
}

export function bytes(value: number): string {
  const unit = Math.min(BYTE_UNITS.length - 1, Math.floor(Math.log2(Math.max(1, value)) / 10));
  return `${rate(value / 1024 ** unit)} ${BYTE_UNITS[unit]}`;
}

export function duration(ms: number): string {
  let [value, unit] = [ms, 'ms'];
  for (const [larger, size] of TIME_UNITS) {
    if (value < size) break;
    [value, unit] = [value / size, larger];
  }
  return `${rate(value)} ${unit}`;
}

export function ago(ms: number): string {
  return ms < 1000 ? 'just now' : `${duration(1000 * Math.floor(ms / 1000))} ago`;
}

/** In UTC. A timestamp that no date can hold is shown as it is. */
export function dateTime(timestamp: number): string {
  const date = new Date(timestamp);
  return Number.isNaN(date.getTime()) ? exact(timestamp) : date.toISOString().slice(0, -5).replace('T', ' ');
}
