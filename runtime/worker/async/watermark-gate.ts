/** Holds each watermark of an async actor back until the mail that came before it has been handled. */
import type { Participant } from '../../routing/participant.js';
import type { Causes } from '../../transport/causes.js';
import { Queue } from '../../transport/queue.js';
import type { Progress } from '../actor/actor-time.js';

/** The mail between two watermarks. */
export interface Stretch {
  unfinished: number;
}

/** A watermark, with the credit that it holds until it has been passed on. */
export interface Gated {
  progress: Progress;
  causes: Causes;
}

export class WatermarkGate {
  private open: Stretch = { unfinished: 0 };
  private readonly closed = new Queue<Gated & { readonly stretch: Stretch }>();

  constructor(private readonly participant: Participant) {}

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
      last.causes = this.participant.hold(last.causes);
      return;
    }
    this.closed.push({ stretch: this.open, progress, causes: this.participant.hold() });
    this.open = { unfinished: 0 };
  }

  /** The newest watermark that nothing holds back any more, if there is one. It takes over the credit of those before it. */
  take(): Gated | undefined {
    let taken: Gated | undefined;
    while (this.hasFreeWatermark) {
      const { progress, causes } = this.closed.shift()!;
      const held = taken?.causes ?? 0;
      if (held & causes) this.participant.finish(held & causes);
      taken = { progress, causes: held | causes };
    }
    return taken;
  }
}
