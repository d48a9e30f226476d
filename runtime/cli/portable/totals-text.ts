/** What an export or an import has moved, in words. */
import type { Totals } from '../../portable/line-format.js';
import { counted } from '../text/figures.js';

export function totalsText({ keys, timers, splits }: Totals): string {
  return `${counted(keys, 'key')}, ${counted(timers, 'timer')} and ${counted(splits, 'source position')}`;
}
