/** What the parts of the host or of one thread share: the graph, the mail, and the accounting of causes. */
import type { Graph } from '../../actors/graph.js';
import type { WireCodec } from '../codec/wire/wire-codec.js';
import type { Clock } from '../time/clock.js';
import { FreeTime } from '../time/free-time.js';
import { ALL_CAUSES, ANY, type Causes } from '../transport/causes.js';
import { Mailer } from '../transport/mailer.js';
import type { Mesh } from '../transport/mesh.js';
import type { OutboxObserver } from '../transport/outbox.js';
import { DeadLetterMaker } from './dead-letter.js';
import { HeldParts } from './parts/held-parts.js';

/** Something with a new watermark to send. */
export interface Announcer {
  announce(): void;
}

/** The same for all participants of a run. */
export interface RunTraits {
  /** Letters and digits that no other run has. */
  readonly token: string;
  /** Whether a flow without `maxAhead` spares stray timestamps. */
  readonly sparesStrays: boolean;
  /** How long dead letters are kept for retrying. */
  readonly keepLettersMs: number;
  /** Today's name of each actor that was ever renamed, by each name that it has had. */
  readonly formerNames: ReadonlyMap<string, string>;
}

export class Participant {
  readonly mailer: Mailer;
  readonly deadLetters: DeadLetterMaker;
  readonly freeTime: FreeTime;
  readonly parts: HeldParts;
  /** By actor: how many records for it were too far ahead to move the watermark. */
  readonly recordsAhead: number[];
  /** The steady time at which its current step began. */
  steppedAt: number;
  /** By set of causes: the credits to return once the mail written so far is sealed. */
  private readonly finished = new Int32Array(ALL_CAUSES + 1);
  private hasFinished = false;
  private rollCall: { readonly call: number; readonly isFinished: (() => boolean) | undefined } | undefined = undefined;
  private readonly announcers = new Set<Announcer>();

  constructor(
    readonly self: number,
    readonly graph: Graph,
    readonly mesh: Mesh,
    readonly codec: WireCodec,
    readonly clock: Clock,
    readonly traits: RunTraits,
    observer: OutboxObserver,
  ) {
    this.mailer = new Mailer(mesh, self, codec, observer);
    this.deadLetters = new DeadLetterMaker(`${traits.token}-${self}`, codec.stored, clock);
    this.recordsAhead = graph.actors.all.map(() => 0);
    this.freeTime = new FreeTime(clock);
    this.steppedAt = clock.steady.now();
    this.parts = new HeldParts(this);
  }

  /**
   * With `wasHeldBack`, the runtime has kept it from working since its last step. `watchWork` is called once for a roll
   * call, which is answered only when its result says that the work in hand has finished.
   */
  beginStep(wasHeldBack: boolean, watchWork?: () => () => boolean): void {
    const { holdUps } = this.mesh;
    const call = this.rollCall ? undefined : holdUps.openCallFor(this.self);
    const now = this.clock.steady.now();
    const busyMs = this.freeTime.tick();
    const heldMs = wasHeldBack ? now - this.steppedAt : busyMs;
    if (heldMs > 0) holdUps.add(this.self, heldMs);
    this.steppedAt = now;
    if (call !== undefined) this.rollCall = { call, isFinished: watchWork?.() };
    if (!this.rollCall || this.rollCall.isFinished?.() === false) return;
    holdUps.answer(this.self, this.rollCall.call);
    this.rollCall = undefined;
  }

  /** Whether its next step would answer a roll call. */
  get mayAnswer(): boolean {
    return this.rollCall?.isFinished?.() ?? false;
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

  /** Sends the parts that must not wait past the steady time `now`. Without it, all. They are no one's work in particular. */
  sendParts(now = Infinity): void {
    const { causes } = this;
    const { sendBy } = this.parts;
    if (sendBy > now || sendBy === Infinity) return;
    this.causedBy(this.self === this.mesh.host ? causes : ANY);
    this.parts.send(now);
    this.causedBy(causes);
  }

  /** The free time at which `sendParts` will have work. */
  get sendsPartsAt(): number {
    const { sendBy } = this.parts;
    return sendBy === Infinity ? Infinity : this.freeTime.now() + Math.max(0, sendBy - this.steppedAt);
  }

  /** As `flush`, but nothing stays behind in parts. */
  flushAll(): void {
    this.sendParts();
    this.flush();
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
