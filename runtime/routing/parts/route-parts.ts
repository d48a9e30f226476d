/**
 * Adds up the records of one route into an `anyOrder` window, on the participant that has them. It takes a record only if
 * no window of it can fire, or refuse it, before the part arrives: this sender holds every receiver's watermark back, and
 * sends the part ahead of the watermark that would let it.
 */
import type { RouteNode } from '../../../actors/graph.js';
import type { Key } from '../../../actors/keys.js';
import type { PaneBounds, Parting } from '../../../actors/parts.js';
import { Status } from '../../time/watermark-merge.js';
import { FROM_DEAD_LETTER } from '../../transport/frame.js';
import { Pane } from './pane.js';
import { PartMail, type PartSender } from './part-mail.js';
import { NO_PLACE } from './part-table.js';
import { Payoff } from './payoff.js';
import { RecordAdder } from './record-adder.js';

/** These bound its memory, and the pause that sending all takes. A part takes about 100 bytes, and more in a small pane. */
const MAX_PARTS = 2 ** 17;
const MAX_PANES = 128;
const MAX_SPARE_PANES = 2;
/** Of the records since all was sent, if accumulators are not numbers. It bounds the memory of those that keep records. */
const MAX_ADDED_BYTES = 2 ** 24;
/** Keeps the count of a part's records within 32 bits. */
const MAX_COUNTED_BYTES = 2 ** 29;

const NO_PANE = new Pane();
const ALL_TIME: PaneBounds = { from: NaN, to: NaN, dueAt: Infinity };

export class RouteParts {
  /** The steady time by which all must be sent. */
  sendBy = Infinity;
  readonly mail: PartMail;
  private readonly adder: RecordAdder;
  private readonly payoff = new Payoff();
  private readonly sendsFirstAhead: boolean;
  /** By `from`. */
  private readonly panes = new Map<number, Pane>();
  private readonly spares: Pane[] = [];
  /** That of the last record. */
  private pane = NO_PANE;
  private earliestDue = Infinity;
  private parts = 0;
  private announced = -Infinity;
  /** Whether a watermark changes nothing unless it makes a pane due. */
  private readonly mayPutOff: boolean;
  /** Has a watermark that it will announce once all is sent. */
  private waiting: { changed(): void } | undefined = undefined;
  /** 'doubted' until every thread has confirmed a watermark after `doubtedTo`, and 'loose' while the route is not active. */
  private grip: 'doubted' | 'firm' | 'loose' = 'doubted';
  private doubtedTo = -Infinity;

  constructor(
    private readonly route: RouteNode,
    private readonly parting: Parting,
    private readonly sender: PartSender,
  ) {
    this.mail = new PartMail(route, sender);
    this.adder = new RecordAdder(parting.aggregate, sender.mailer.codec);
    this.sendsFirstAhead = parting.sendsFirstAhead;
    const onward = sender.graph.routesOutOf(sender.graph.actors.all[route.targetIndex]);
    this.mayPutOff = parting.actsOnlyWhenDue && onward.every(({ target }) => target.kind !== 'keyed');
  }

  /** Returns false if the record must travel by itself. The window then reports whatever is wrong with it. */
  add(key: unknown, record: unknown, timestamp: number, lateBy: number, origin: number): boolean {
    let pane: Pane | undefined = this.pane;
    if (!(timestamp >= pane.from && timestamp < pane.to) && !(pane = this.paneFor(timestamp))) return false;
    // A part that fails would make a dead letter, and so go round in circles.
    if (timestamp + lateBy > pane.dueAt || origin & FROM_DEAD_LETTER) return false;
    return this.sendsFirstAhead
      ? this.addToSession(pane, key, record, timestamp, lateBy)
      : this.addToPane(pane, key, record);
  }

  /**
   * Whether a watermark of an active route can wait as the parts do. Its receivers would wake up for nothing, which
   * costs as much as adding some hundred records.
   */
  putsOff(watermark: number, time: { changed(): void }): boolean {
    if (!this.mayPutOff || this.panes.size === 0) return false;
    if (watermark >= (this.parting.paneAt?.(this.announced + 1)?.dueAt ?? -Infinity)) return false;
    this.waiting = time;
    return true;
  }

  /** Call it before the route's watermark or status is announced. */
  beforeAnnouncing(watermark: number, status: Status): void {
    this.announced = watermark;
    this.waiting = undefined;
    if (status !== Status.active) {
      this.sendAll();
      this.grip = 'loose';
      this.doubt(watermark);
      return;
    }
    if (this.grip === 'loose') this.grip = 'doubted';
    if (watermark >= this.earliestDue) this.sendDue(watermark);
  }

  /** Threads may yet hear of a watermark up to this one, followed by the news that the route is idle. */
  doubt(watermark: number): void {
    this.doubtedTo = Math.max(this.doubtedTo, watermark);
  }

  sendAll(): void {
    if (this.panes.size > 0) this.sendDue(Infinity);
    this.waiting?.changed();
    this.waiting = undefined;
  }

  private addToPane({ table }: Pane, key: unknown, record: unknown): boolean {
    const place = table.placeFor(key);
    if (place === NO_PLACE) return false;
    if (table.recordsAt(place) === 0) this.parts++;
    const isAdded = this.adder.addTo(table, place, record);
    if (this.isFull) this.sendAll();
    return isAdded;
  }

  private get isFull(): boolean {
    const { bytes, hasObjects } = this.adder;
    return this.parts >= MAX_PARTS || bytes > (hasObjects ? MAX_ADDED_BYTES : MAX_COUNTED_BYTES);
  }

  /** A record up to a gap after the one that went ahead is in its session, which cannot fire before the pane is due. */
  private addToSession(pane: Pane, key: unknown, record: unknown, timestamp: number, lateBy: number): boolean {
    const { table, firsts, lasts } = pane;
    const place = lateBy > 0 || timestamp <= this.announced ? NO_PLACE : table.placeFor(key);
    if (place === NO_PLACE) return false;
    const index = table.indexAt(place);
    let isAdded: boolean;
    if (index < firsts.length) {
      isAdded = timestamp >= firsts[index] && this.adder.addTo(table, place, record);
      if (isAdded && timestamp > lasts[index]) lasts[index] = timestamp;
    } else {
      isAdded = this.sendAhead(table.keys[index], record, timestamp);
      firsts.push(isAdded ? timestamp : Infinity);
      lasts.push(timestamp);
      this.parts++;
    }
    if (this.isFull) this.sendAll();
    return isAdded;
  }

  /** It goes as a part, since only adding it shows that the window will take it. */
  private sendAhead(key: Key, record: unknown, timestamp: number): boolean {
    let accumulator: unknown;
    try {
      accumulator = this.adder.addAlone(record);
    } catch {
      return false;
    }
    this.mail.send(key, accumulator, timestamp, 1);
    return true;
  }

  private paneFor(timestamp: number): Pane | undefined {
    const { payoff, panes } = this;
    const { paneAt } = this.parting;
    if (!paneAt && this.pane !== NO_PANE) return this.pane;
    if (payoff.restingFor > 0) return void payoff.restingFor--;
    if (paneAt && (Number.isNaN(timestamp) || !this.hasGrip())) return undefined;
    const bounds = paneAt ? paneAt(timestamp) : ALL_TIME;
    if (!bounds || bounds.dueAt <= this.announced) return undefined;
    return (this.pane = panes.get(bounds.from) ?? this.open(bounds));
  }

  private hasGrip(): boolean {
    const { route, sender } = this;
    if (this.grip === 'doubted' && sender.mesh.grips.confirmed(route.index, sender.self) > this.doubtedTo)
      this.grip = 'firm';
    return this.grip === 'firm';
  }

  private open(bounds: PaneBounds): Pane {
    if (this.panes.size === MAX_PANES) this.sendAll();
    const pane = (this.spares.pop() ?? new Pane()).open(bounds);
    if (this.panes.size === 0) this.sendBy = this.sender.clock.steady.now() + this.parting.maxWaitMs;
    this.panes.set(bounds.from, pane);
    this.earliestDue = Math.min(this.earliestDue, bounds.dueAt);
    return pane;
  }

  private sendDue(watermark: number): void {
    const { panes, spares } = this;
    this.pane = NO_PANE;
    this.earliestDue = Infinity;
    this.parts = 0;
    for (const [from, pane] of panes) {
      const parts = pane.table.keys.length;
      if (pane.dueAt > watermark) {
        this.earliestDue = Math.min(this.earliestDue, pane.dueAt);
        this.parts += parts;
        continue;
      }
      panes.delete(from);
      this.payoff.note(parts, pane.send(this.mail));
      if (spares.length < MAX_SPARE_PANES) spares.push(pane);
    }
    if (panes.size > 0) return;
    this.sendBy = Infinity;
    this.adder.bytes = 0;
  }
}
