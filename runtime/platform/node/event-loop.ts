/** Runs the steps of a participant on a real thread, between the other work of Node's event loop. */
import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers';
import type { Doorbell } from '../../transport/doorbell.js';
import type { Loop } from '../platform.js';

/** I/O, timers and messages wait at most this long for a busy participant. */
const YIELD_MS = 1;
/** Going to sleep and being woken takes about this long, so a shorter wait is cheaper awake. */
const SPIN_MS = 0.05;

const { nextTick } = process;
const resolved = Promise.resolve();

export class EventLoop implements Loop {
  private phase: 'asleep' | 'scheduled' | 'stopped' = 'asleep';
  private isWoken = false;
  private isListening = false;
  /** The bell's count before the last step. */
  private seen = 0;
  private yieldAt = 0;

  constructor(
    private readonly step: () => boolean,
    private readonly bell: Doorbell,
    private readonly maySpin: () => boolean,
  ) {}

  readonly wake = (): void => {
    this.isWoken = true;
    if (this.phase !== 'asleep') return;
    this.phase = 'scheduled';
    this.afterMicrotasks();
  };

  stop(): void {
    this.phase = 'stopped';
    this.bell.ring();
  }

  /** Promises that are about to continue often bring more work, which then shares a batch. */
  private afterMicrotasks(): void {
    void resolved.then(this.scheduleTick);
  }

  private readonly scheduleTick = (): void => nextTick(this.tick);

  private readonly afterYield = (): void => {
    this.yieldAt = performance.now() + YIELD_MS;
    this.runStep();
  };

  private readonly tick = (): void => {
    if (this.phase === 'stopped') return;
    if (!this.isWoken && !this.spin() && this.sleep()) return;
    if (performance.now() < this.yieldAt) this.runStep();
    else setImmediate(this.afterYield);
  };

  private runStep(): void {
    if (this.phase === 'stopped') return;
    this.isWoken = false;
    this.seen = this.bell.count;
    if (this.step()) this.isWoken = true;
    this.afterMicrotasks();
  }

  /** Returns whether the bell has rung. */
  private spin(): boolean {
    const until = this.maySpin() ? performance.now() + SPIN_MS : 0;
    do if (this.bell.count !== this.seen) return true;
    while (performance.now() < until);
    return false;
  }

  /** Returns false if the bell rang just now. */
  private sleep(): boolean {
    if (!this.isListening) {
      const rung = this.bell.sleep(this.seen);
      if (!rung) return false;
      this.isListening = true;
      void rung.then(this.onRing);
    }
    this.phase = 'asleep';
    return true;
  }

  private readonly onRing = (): void => {
    this.isListening = false;
    this.yieldAt = performance.now() + YIELD_MS;
    this.wake();
  };
}
