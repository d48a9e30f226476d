/** What a turn does with all timers of its key at once. Each call costs by their number. */
import { checkTimestamp, durationMs } from '../../../actors/checks/duration.js';
import { badOption } from '../../../actors/checks/options.js';
import type { Timer } from '../../../actors/context.js';
import { nextTick, ownTag, repeatingTag, repetitionOf } from '../../time/repeating.js';
import { type Domain, EVENT, PROCESSING, type TimerTable } from '../../time/timer-table.js';
import { RELEASE_TAG } from '../actor/waiting-mail.js';
import type { Turn } from './turn.js';

interface SetTimer {
  readonly domain: Domain;
  readonly timestamp: number;
  readonly tag: string | undefined;
}

export class KeyTimers {
  /** `now` is the turn's processing time. */
  constructor(
    private readonly turn: Turn,
    private readonly table: TimerTable,
    private readonly now: number,
  ) {}

  /** The same interval again keeps the ticks as they are, so a handler may call it for every message. */
  repeat(tag: string, every: unknown): void {
    const { turn } = this;
    turn.checkTimer(true, required(tag));
    const everyMs = durationMs('The interval of a repeating timer', every, 1);
    const timestamp = checkTimestamp("A timer's timestamp", this.now + everyMs);
    const old = this.all().find((timer) => repetitionOf(timer.tag)?.tag === tag);
    if (old && repetitionOf(old.tag)!.everyMs === everyMs) return;
    if (old) turn.addTimerChange({ ...old, isSet: false });
    turn.addTimerChange({ isSet: true, domain: PROCESSING, timestamp, tag: repeatingTag({ tag, everyMs }) });
  }

  cancel(tag: string): void {
    this.turn.checkTimer(false, required(tag));
    for (const timer of this.all()) if (ownTag(timer.tag) === tag) this.turn.addTimerChange({ ...timer, isSet: false });
  }

  cancelAll(): void {
    for (const timer of this.all()) this.turn.addTimerChange({ ...timer, isSet: false });
  }

  list(): Timer[] {
    return this.all()
      .map(({ domain, timestamp, tag }) => ({ domain, timestamp, tag: ownTag(tag) }))
      .sort((a, b) => a.timestamp - b.timestamp || a.domain - b.domain || byTag(a.tag, b.tag))
      .map(({ domain, timestamp, tag }) => ({ timestamp, domain: domain === EVENT ? 'event' : 'processing', tag }));
  }

  /** As they would be if the turn ended now. */
  private all(): SetTimer[] {
    const { turn } = this;
    const timers = new Map<string, SetTimer>();
    this.table.forEach(turn.slot, (domain, timestamp, tag) => {
      if (tag !== RELEASE_TAG) timers.set(idOf({ domain, timestamp, tag }), { domain, timestamp, tag });
    });
    // The timer of an async turn stays in the table until the turn ends.
    if (turn.firing && turn.row.isPrivate) {
      const { domain, timestamp, tag } = turn.firing;
      const repetition = repetitionOf(tag);
      const next = repetition && { domain, timestamp: nextTick(timestamp, repetition.everyMs, this.now), tag };
      if (next) timers.set(idOf(next), next);
      else timers.delete(idOf(turn.firing));
    }
    for (const change of turn.changedTimers) {
      if (change.isSet) timers.set(idOf(change), change);
      else timers.delete(idOf(change));
    }
    return [...timers.values()];
  }
}

/** A repeating timer is known by its tag alone. */
function idOf({ domain, timestamp, tag }: SetTimer): string {
  return repetitionOf(tag) ? tag! : `${domain} ${timestamp}${tag === undefined ? '' : ` ${tag}`}`;
}

function byTag(a: string | undefined, b: string | undefined): number {
  if (a === b) return 0;
  return a === undefined || (b !== undefined && a < b) ? -1 : 1;
}

function required(tag: string | undefined): string {
  if (tag === undefined) throw badOption('The tag of a timer', 'a string', tag);
  return tag;
}
