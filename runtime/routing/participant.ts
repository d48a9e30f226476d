/** What the parts of the host or of one thread share: the graph, the mail, and the accounting of causes. */
import type { Graph } from '../../actors/graph.js';
import type { WireCodec } from '../codec/wire/wire-codec.js';
import type { Clock } from '../time/clock.js';
import { ALL_CAUSES, type Causes } from '../transport/causes.js';
import { Mailer } from '../transport/mailer.js';
import type { Mesh } from '../transport/mesh.js';
import type { OutboxObserver } from '../transport/outbox.js';

/** Something with a new watermark to send. */
export interface Announcer {
  announce(): void;
}

export class Participant {
  readonly mailer: Mailer;
  /** By set of causes: the credits to return once the mail written so far is sealed. */
  private readonly finished = new Int32Array(ALL_CAUSES + 1);
  private hasFinished = false;
  private readonly announcers = new Set<Announcer>();

  constructor(
    readonly self: number,
    readonly graph: Graph,
    readonly mesh: Mesh,
    readonly codec: WireCodec,
    readonly clock: Clock,
    observer: OutboxObserver,
  ) {
    this.mailer = new Mailer(mesh, self, codec, observer);
  }

  get causes(): Causes {
    return this.mailer.causes;
  }

  /** Says what the work from now on is caused by. */
  causedBy(causes: Causes): void {
    if (causes === this.mailer.causes) return;
    this.announce();
    this.mailer.causedBy(causes);
  }

  /** Takes credit for work that is put off, for those of the current causes that `held` lacks. Returns the union. */
  hold(held: Causes = 0): Causes {
    const missing = this.mailer.causes & ~held;
    if (missing !== 0) this.mesh.credits.take(missing);
    return held | missing;
  }

  /** Returns a credit at the next flush. */
  finish(causes: Causes): void {
    this.finished[causes]++;
    this.hasFinished = true;
  }

  /** Watermarks go out behind the records that they cover, and only the newest of each route. */
  announceLater(announcer: Announcer): void {
    this.announcers.add(announcer);
  }

  announce(): void {
    if (this.announcers.size === 0) return;
    for (const announcer of this.announcers) announcer.announce();
    this.announcers.clear();
  }

  flush(): void {
    this.announce();
    this.mailer.seal();
    if (!this.hasFinished) return;
    this.hasFinished = false;
    for (let causes = 1; causes <= ALL_CAUSES; causes++) {
      if (this.finished[causes] > 0) this.mesh.credits.release(causes, this.finished[causes]);
      this.finished[causes] = 0;
    }
  }
}
