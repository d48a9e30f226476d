/** Fires the due timers of one actor, in one domain, a slice at a time. */
import { Doing } from '../../protocol/scoreboard.js';
import type { TimerQueue } from '../../time/timer-queue.js';
import type { Domain, TimerTable } from '../../time/timer-table.js';
import { NONE_DUE } from '../../time/timer-wheel.js';
import { ANY, type Causes } from '../../transport/causes.js';
import { Pace } from '../pace.js';
import type { ThreadServices } from '../thread-services.js';
import type { LookAhead } from './look-ahead.js';
import type { Turns } from './turns.js';

export class TimerFiring {
  readonly queue: TimerQueue;
  /** The credit that due timers hold for whatever made them due. */
  private held: Causes = 0;
  private readonly pace: Pace;

  constructor(
    private readonly domain: Domain,
    private readonly actor: number,
    private readonly timers: TimerTable,
    private readonly turns: Turns,
    private readonly lookAhead: LookAhead,
    private readonly services: Pick<ThreadServices, 'participant' | 'scoreboard'>,
  ) {
    this.queue = timers.queues[domain];
    this.pace = new Pace(services.participant.clock);
  }

  get isHolding(): boolean {
    return this.held !== 0;
  }

  /** A queue whose timers were all deleted comes to rest only once it has been polled. */
  get isAtRest(): boolean {
    return this.held === 0 && this.queue.earliest === Infinity;
  }

  isDue(now: number): boolean {
    return this.queue.earliest <= now && this.queue.earliest < Infinity;
  }

  /** If timers are due, they count as part of the current work. */
  adopt(now: number): void {
    if (this.isDue(now)) this.held = this.services.participant.hold(this.held);
  }

  /** Returns whether it fired any. With `skipsSpinners`, it stops once only spinning keys have timers due. */
  step(now: number, mayFire: boolean, skipsSpinners: boolean): boolean {
    const { timers, pace, domain } = this;
    const { participant, scoreboard } = this.services;
    const hasWork = (): boolean => (skipsSpinners ? this.queue.hasWork(now) : this.isDue(now));
    const fires = mayFire && hasWork();
    if (fires) {
      participant.causedBy(this.held | ANY);
      this.held = participant.hold(this.held);
      scoreboard.mark(Doing.timer, this.actor);
      pace.begin();
      let count: number;
      do {
        this.lookAhead.runForTimers(this.queue, pace.stride);
        for (count = 0; count < pace.stride; count++) {
          const timer = timers.takeDue(domain, now);
          if (timer === NONE_DUE) break;
          if (timer > 0) this.turns.fire(timer, domain);
        }
      } while (count === pace.stride && pace.hasTimeAfter(count));
    }
    if (this.held !== 0 && !hasWork()) {
      participant.finish(this.held);
      this.held = 0;
    }
    return fires;
  }
}
