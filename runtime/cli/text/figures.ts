/** Counts, sizes, times and shares, as people read them. */

const COUNT = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });
const BAR_CELLS = 24;
const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];

export function countText(count: number): string {
  return COUNT.format(count);
}

/** For a noun whose plural ends in an added s. */
export function counted(count: number, noun: string): string {
  return `${countText(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function bytesText(bytes: number): string {
  const power = Math.min(BYTE_UNITS.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${BYTE_UNITS[power]}`;
}

export function durationText(ms: number): string {
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  if (ms < 59_950) return `${(ms / 1000).toFixed(1)} s`;
  const seconds = Math.round(ms / 1000);
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
  return `${Math.floor(seconds / 3600)} h ${Math.floor(seconds / 60) % 60} min`;
}

/** In UTC. A watermark may be infinite: it has not begun, or all input has ended. */
export function timeText(time: number): string {
  const date = new Date(time);
  if (Number.isNaN(date.getTime())) return time > 0 ? 'end of time' : '-';
  return date.toISOString().replace('.000Z', 'Z');
}

/** `share` is from 0 to 1. */
export function bar(share: number): string {
  const done = Math.min(1, Math.max(0, share));
  const filled = Math.floor(done * BAR_CELLS);
  return `${'█'.repeat(filled)}${'░'.repeat(BAR_CELLS - filled)} ${String(Math.floor(100 * done)).padStart(3)}%`;
}

export function shortened(text: string, maxChars: number): string {
  return text.length <= maxChars ? text : `${text.slice(0, maxChars - 3)}...`;
}
