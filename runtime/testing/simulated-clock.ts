/** A clock that moves only when told to. */
import { type Clock, followWall, type Timeline } from '../time/clock.js';
import type { Random } from './random.js';

export class SimulatedClock implements Clock {
  readonly steady: SimulatedTimeline;
  private readonly wall: SimulatedTimeline;
  private latest: number;
  private heldMs = 0;
  private workedMs = 0;

  constructor(
    now: number,
    private readonly random: Random,
    /** Runs a callback later, at a moment drawn from the seed. */
    defer: (callback: () => void) => void,
  ) {
    this.steady = new SimulatedTimeline(0, defer);
    this.wall = new SimulatedTimeline(now, defer);
    this.latest = now;
  }

  now(): number {
    return (this.latest = followWall(this.latest, this.wall.now()));
  }

  at(timestamp: number, callback: () => void): () => void {
    return this.wall.at(timestamp, callback);
  }

  idleMs(): number {
    return this.steady.now() - this.heldMs;
  }

  /** Work seems to take a random time, so slices of it end at different places from seed to seed. */
  stopwatch(): number {
    return (this.workedMs += 0.4 * this.random.next() ** 4);
  }

  advance(ms: number): void {
    this.steady.move(ms);
    this.wall.move(ms);
    this.steady.ring();
    this.wall.ring();
  }

  /** Time passes while the running code holds the one real thread, and so every simulated one. */
  hold(ms: number): void {
    this.heldMs += ms;
    this.advance(ms);
  }

  /** Sets the wall clock forward or back, while no time passes. */
  stepWall(ms: number): void {
    this.wall.move(ms);
    this.wall.ring();
  }
}

class SimulatedTimeline implements Timeline {
  private readonly alarms = new Set<{ readonly time: number; readonly callback: () => void }>();

  constructor(
    private time: number,
    private readonly defer: (callback: () => void) => void,
  ) {}

  now(): number {
    return this.time;
  }

  at(time: number, callback: () => void): () => void {
    const alarm = { time, callback };
    this.alarms.add(alarm);
    if (time <= this.time) this.defer(() => this.alarms.delete(alarm) && callback());
    return () => void this.alarms.delete(alarm);
  }

  move(ms: number): void {
    this.time += ms;
  }

  ring(): void {
    const due = [...this.alarms].filter(({ time }) => time <= this.time).sort((a, b) => a.time - b.time);
    for (const alarm of due) if (this.alarms.delete(alarm)) alarm.callback();
  }
}
