/** The bar of a command that works through a folder or a file. */
import { bar } from '../text/figures.js';
import type { Terminal } from './terminal.js';

const PROGRESS_MS = 200;

/** Returns what to call with the share that is done. Quick work shows none. */
export function progressOn(terminal: Terminal): (share: number, activity?: string) => void {
  let shownAt = performance.now();
  return (share, activity = 'Reading') => {
    if (performance.now() - shownAt < PROGRESS_MS) return;
    shownAt = performance.now();
    terminal.showProgress([`${activity} ${bar(share)}`]);
  };
}
