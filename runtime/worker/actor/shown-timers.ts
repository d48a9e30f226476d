/** The timers of one key, as the dashboard's look-up shows them. It costs a sort of all that the key has. */
import type { ShownTimer, ShownTimers } from '../../protocol/state-view.js';
import { ownTag, repetitionOf } from '../../time/repeating.js';
import { EVENT, type TimerTable } from '../../time/timer-table.js';
import { RELEASE_TAG } from './waiting-mail.js';

const MAX_SHOWN = 100;

export function shownTimers(table: TimerTable, slot: number): ShownTimers {
  const all: ShownTimer[] = [];
  table.forEach(slot, (domain, timestamp, tag) => {
    if (tag === RELEASE_TAG) return;
    const { everyMs } = repetitionOf(tag) ?? {};
    all.push({ timestamp, domain: domain === EVENT ? 'event' : 'processing', tag: ownTag(tag), everyMs });
  });
  return { total: all.length, earliest: all.sort((a, b) => a.timestamp - b.timestamp).slice(0, MAX_SHOWN) };
}
