/** Holds each watermark of an async actor back until the mail that came before it has been handled. */
import { Queue } from '../../transport/queue.js';
import type { Progress } from '../actor/actor-time.js';

/** The mail between two watermarks. */
export interface Stretch {
  unfinished: number;
}

export class WatermarkGate {
  private open: Stretch = { unfinished: 0 };
  private readonly closed = new Queue<{ readonly stretch: Stretch; progress: Progress }>();

  get isEmpty(): boolean {
    return this.closed.length === 0;
  }

  /** Whether `take` would give one. */
  get hasFreeWatermark(): boolean {
    return this.closed.first?.stretch.unfinished === 0;
  }

  /** Counts one more letter. Whoever finishes it must lower `unfinished` of the result. */
  enter(): Stretch {
    this.open.unfinished++;
    return this.open;
  }

  add(progress: Progress): void {
    const { last } = this.closed;
    if (last && this.open.unfinished === 0) {
      last.progress = progress;
      return;
    }
    this.closed.push({ stretch: this.open, progress });
    this.open = { unfinished: 0 };
  }

  /** The newest watermark that nothing holds back any more, if there is one. */
  take(): Progress | undefined {
    let progress: Progress | undefined;
    while (this.hasFreeWatermark) progress = this.closed.shift()!.progress;
    return progress;
  }
}
