/** The watermark of one route on one participant: merged from its splits there, and announced to every thread. */
import type { RouteNode } from '../../actors/graph.js';
import { type SplitMark, SplitTime } from '../time/split-time.js';
import { Status, WatermarkMerge } from '../time/watermark-merge.js';
import { BARE, Kind } from '../transport/frame.js';
import type { Announcer, Participant } from './participant.js';
import type { RouteParts } from './parts/route-parts.js';

export class RouteTime implements Announcer {
  private readonly merge = new WatermarkMerge();
  private readonly splits: RouteSplit[] = [];
  /** Every receiver starts out with these. */
  private announcedWatermark = -Infinity;
  private announcedStatus: Status = Status.active;
  private announcements = 0;
  private readonly parts: RouteParts | undefined;

  constructor(
    private readonly route: RouteNode,
    private readonly participant: Participant,
  ) {
    this.parts = participant.parts.of(route);
  }

  addSplit(mark?: SplitMark): RouteSplit {
    const split = new RouteSplit(this.route, this, this.participant, mark);
    this.splits.push(split);
    this.merge.add(split.status, split.watermark);
    this.changed();
    return split;
  }

  changed(): void {
    this.participant.announceLater(this);
  }

  announce(): void {
    const { merge, route } = this;
    for (const [input, split] of this.splits.entries()) {
      merge.update(input, split.watermark, split.status);
      split.noteAnnounced();
    }
    const { current, status } = merge;
    if (current === this.announcedWatermark && status === this.announcedStatus) return;
    const staysActive = status === Status.active && this.announcedStatus === Status.active;
    if (staysActive && this.parts?.putsOff(current, this)) return;
    this.announcedWatermark = current;
    this.announcedStatus = status;
    this.parts?.beforeAnnouncing(current, status);
    if (route.target.kind === 'keyed') this.tellThreads(current, status, staysActive);
  }

  /** A thread with mail to read gets a frame behind it. The others get one only if this sender may be the slowest. */
  private tellThreads(watermark: number, status: Status, staysActive: boolean): void {
    const { mailer, mesh, self } = this.participant;
    const { quietMarks, layout } = mesh;
    const route = this.route.index;
    const number = (this.announcements = (this.announcements + 1) | 0);
    const withMail: number[] = [];
    let isQuiet = false;
    if (self !== mesh.host) {
      for (let thread = 0; staysActive && thread < layout.threads; thread++) {
        if (mailer.outboxes[thread].isTaken) quietMarks.leave(route, self, thread, watermark, number);
        else withMail.push(thread);
      }
      isQuiet = quietMarks.moveTo(route, self, status === Status.active ? watermark : Infinity) && staysActive;
    }
    const news = [watermark, status, number];
    if (isQuiet) for (const thread of withMail) mailer.post(thread, Kind.watermark, route, news, BARE);
    else mailer.postToThreads(Kind.watermark, route, news, BARE);
  }
}

/** One stream of records through a route: a split of a source, an input, or what an actor emits on one thread. */
export class RouteSplit extends SplitTime {
  status: Status;
  private isAnnounced = false;
  /** Whether a record has come since `takeActivity`. */
  private hasRecords = false;
  private quietMs = 0;
  readonly idleAfterMs: number;

  constructor(
    { eventTime, target }: RouteNode,
    private readonly time: RouteTime,
    { clock, traits }: Participant,
    mark: SplitMark | undefined,
  ) {
    const byDefault = traits.sparesStrays ? undefined : Infinity;
    // Only an actor has a watermark to spare.
    const maxAheadMs = target.kind === 'keyed' ? (eventTime?.maxAheadMs ?? byDefault) : Infinity;
    super({ outOfOrderMs: eventTime?.outOfOrderMs ?? 0, maxAheadMs }, clock, mark);
    // A flow without event time holds no watermark back, as if it were always idle.
    this.status = eventTime ? Status.active : Status.idle;
    this.idleAfterMs = eventTime?.idleAfterMs ?? Infinity;
  }

  /** How much longer it may be without records before it is idle. */
  get msUntilIdle(): number {
    if (this.status !== Status.active) return Infinity;
    return this.idleAfterMs - (this.hasRecords ? 0 : this.quietMs);
  }

  override observe(timestamp: number): number {
    this.noteActivity();
    return super.observe(timestamp);
  }

  noteAnnounced(): void {
    this.isAnnounced = true;
    this.calmTo = -Infinity;
  }

  /** Ends its idleness, and starts the count toward it afresh. */
  noteActivity(): void {
    this.hasRecords = true;
    if (this.status === Status.idle) this.status = Status.active;
    this.noteChange();
  }

  set(watermark: number, status: Status): void {
    if (this.status === Status.ended || (watermark <= this.watermark && status === this.status)) return;
    this.advance(watermark);
    this.status = status;
    this.calmTo = -Infinity;
    this.noteChange();
  }

  /** Whether a record has come since the last call. */
  takeActivity(): boolean {
    const { hasRecords } = this;
    this.hasRecords = false;
    this.calmTo = -Infinity;
    return hasRecords;
  }

  /** Counts `ms` since the last call in which it could have given a record. If it did give one, it starts afresh. */
  countQuiet(ms: number): void {
    this.quietMs = this.takeActivity() ? 0 : this.quietMs + ms;
    if (this.msUntilIdle <= 0) this.set(this.watermark, Status.idle);
  }

  private noteChange(): void {
    if (!this.isAnnounced) return;
    this.isAnnounced = false;
    this.time.changed();
  }
}
