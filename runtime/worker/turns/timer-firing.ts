/** Fires the due timers of one actor, in one domain, a slice at a time. */
import type { TimerQueue } from '../../time/timer-queue.js';
import type { Domain } from '../../time/timer-table.js';
import { NONE_DUE } from '../../time/timer-wheel.js';
import { ANY, type Causes } from '../../transport/causes.js';
import type { ActorParts } from '../actor/actor-parts.js';
import type { LookAhead } from './look-ahead.js';
import { Pace } from '../pace.js';
import { Doing } from '../../protocol/scoreboard.js';
import type { Turns } from './turns.js';

export class TimerFiring {
  readonly queue: TimerQueue;
  /** The credit that due timers hold for whatever made them due. */
  private held: Causes = 0;
  private readonly pace: Pace;

  constructor(
    private readonly domain: Domain,
    private readonly actor: ActorParts,
    private readonly turns: Turns,
    private readonly lookAhead: LookAhead,
  ) {
    this.queue = actor.state.timers.queues[domain];
    this.pace = new Pace(actor.participant.clock);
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
    if (this.isDue(now)) this.held = this.actor.participant.hold(this.held);
  }

  /** Returns whether it fired any. With `skipsSpinners`, it stops once only spinning keys have timers due. */
  step(now: number, mayFire: boolean, skipsSpinners: boolean): boolean {
    const { actor, pace, domain } = this;
    const { participant } = actor;
    const hasWork = (): boolean => (skipsSpinners ? this.queue.hasWork(now) : this.isDue(now));
    const fires = mayFire && hasWork();
    if (fires) {
      participant.causedBy(this.held | ANY);
      this.held = participant.hold(this.held);
      actor.services.scoreboard.mark(Doing.timer, actor.index);
      pace.begin();
      let count: number;
      do {
        this.lookAhead.runForTimers(this.queue, pace.stride);
        for (count = 0; count < pace.stride; count++) {
          const timer = actor.state.timers.takeDue(domain, now);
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
