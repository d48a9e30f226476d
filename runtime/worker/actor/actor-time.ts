/** What time it is for one actor on one thread: its watermark, where that comes from, and where it goes on to. */
import type { ActorSpec } from '../../../actors/actor.js';
import type { Ledger } from '../../checkpoint/log/format.js';
import { groupOf, type GroupRange } from '../../codec/key.js';
import type { OutputRoute } from '../../routing/outputs.js';
import type { Participant } from '../../routing/participant.js';
import type { ExpiryTime } from '../../state/rows/expiry.js';
import { lateness } from '../../time/split-time.js';
import { Status, WatermarkMerge } from '../../time/watermark-merge.js';
import type { Frame } from '../../transport/frame.js';

export interface Progress {
  readonly watermark: number;
  readonly status: Status;
}

export class ActorTime implements ExpiryTime {
  /** The last watermark short of the end of time. */
  realWatermark = -Infinity;
  firstWatermark = Infinity;
  status: Status = Status.active;
  /** Processing time as it was read for the current turn, or NaN. */
  private turnNow = NaN;
  /** The timestamp of the event-time timer or waiting message that a synchronous turn is running. */
  private releasing = -Infinity;
  /** All mail and timers up to it have run. */
  private passedOn = -Infinity;
  private readonly isOrdered: boolean;
  /** Whether `ctx.now` stands still during a turn, as it does in a synchronous one. */
  private readonly holdsNow: boolean;
  /** Whether its senders may add records up, for which they must know that they hold its watermark back. */
  private readonly confirmsGrips: boolean;
  private readonly merge = new WatermarkMerge();
  /** By route: the merge's input for its first sender. */
  private readonly firstInputs = new Map<number, number>();
  /** By key group: the watermarks that were restored. Groups may come from threads that stood at different times. */
  private floors: Float64Array | undefined = undefined;
  private lowestOwnFloor = -Infinity;
  private highestFloor = -Infinity;

  constructor(
    private readonly actor: ActorSpec,
    private readonly participant: Participant,
    private readonly groups: GroupRange,
    private readonly downstream: readonly OutputRoute[],
  ) {
    const { graph, mesh } = participant;
    this.holdsNow = !actor.async;
    this.confirmsGrips = actor.windowing?.accumulators?.parting !== undefined;
    this.isOrdered = actor.definition.order === 'event-time';
    for (const { index, origin } of graph.routesInto(actor)) {
      const senders = origin.kind === 'input' ? 1 : mesh.layout.threads;
      this.firstInputs.set(index, Array.from({ length: senders }, () => this.merge.add(Status.active))[0]);
    }
    if (this.firstInputs.size === 0) this.merge.add(Status.idle);
  }

  get watermark(): number {
    return this.status === Status.ended ? Infinity : this.realWatermark;
  }

  /** With `order: 'event-time'`, a watermark that jumps must not expire what the mail that it releases will read. */
  get expiryWatermark(): number {
    return this.isOrdered ? this.expiryWatermarkAt(this.releasing) : this.realWatermark;
  }

  expiryWatermarkAt(releasing: number): number {
    return Math.min(this.realWatermark, Math.max(this.passedOn, releasing));
  }

  get now(): number {
    if (!this.holdsNow) return this.participant.clock.now();
    return Number.isNaN(this.turnNow) ? (this.turnNow = this.participant.clock.now()) : this.turnNow;
  }

  /** The next turn, or work between turns, reads the clock anew. */
  forgetNow(): void {
    this.turnNow = NaN;
  }

  /** Says which timestamp the next turn is released for. -Infinity: for none. */
  release(timestamp: number): void {
    this.releasing = timestamp;
  }

  /** How far its inputs have come. Once restored mail is handled, all that any old thread had seen holds here too. */
  get incoming(): Progress {
    return { watermark: Math.max(this.merge.current, this.highestFloor), status: this.merge.status };
  }

  /** A message without a timestamp is as late as it was. */
  latenessOf({ timestamp, lateBy }: Frame): number {
    return Math.max(lateBy, lateness(timestamp, this.realWatermark));
  }

  hear(route: number, sender: number, watermark: number, status: Status): void {
    const offset = sender === this.participant.mesh.host ? 0 : sender;
    this.merge.update(this.firstInputs.get(route)! + offset, watermark, status);
    if (this.confirmsGrips && status === Status.active && watermark >= this.incoming.watermark)
      this.participant.mesh.grips.confirm(route, sender, this.participant.self, watermark);
  }

  /** An actor that no flow feeds reaches the end of time only when all input has ended. */
  endInput(): void {
    if (this.firstInputs.size === 0) this.merge.update(0, -Infinity, Status.ended);
  }

  /** Lets turns and timers see it. */
  apply({ watermark, status }: Progress): void {
    this.realWatermark = Math.max(this.realWatermark, watermark);
    this.status = status;
    if (this.firstWatermark === Infinity && watermark > -Infinity) this.firstWatermark = watermark;
  }

  /** Call it once all that the applied watermark covers has finished. */
  passOn(): void {
    this.passedOn = this.realWatermark;
    for (const { runner, split } of this.downstream) {
      if (!runner.route.eventTime) split.set(this.realWatermark, this.status);
      else if (this.status === Status.ended) split.set(split.watermark, Status.ended);
    }
  }

  restore(stored: Ledger['floors']): void {
    const floors = (this.floors = new Float64Array(this.participant.mesh.layout.keyGroups).fill(-Infinity));
    for (const [actor, from, to, watermark] of stored) if (actor === this.actor.name) floors.fill(watermark, from, to);
    this.highestFloor = floors.reduce((a, b) => Math.max(a, b));
    this.realWatermark = this.lowestOwnFloor = floors
      .subarray(this.groups.from, this.groups.to)
      .reduce((a, b) => Math.min(a, b));
    if (this.highestFloor > -Infinity) this.firstWatermark = this.highestFloor;
  }

  /** Restored mail sees the watermark that its key's group stood at. */
  withFloorOf(hash: number, deliver: () => void): void {
    this.realWatermark = this.floors![groupOf(hash, this.floors!.length)];
    deliver();
    this.realWatermark = this.lowestOwnFloor;
  }

  snapshot(): Ledger['floors'] {
    const { from, to } = this.groups;
    if (this.realWatermark >= this.highestFloor) return [[this.actor.name, from, to, this.realWatermark]];
    const floorOf = (group: number): number => Math.max(this.floors![group], this.realWatermark);
    const runs: [string, number, number, number][] = [];
    for (let group = from; group < to; group++) {
      const last = runs.at(-1);
      if (last?.[3] === floorOf(group)) last[2]++;
      else runs.push([this.actor.name, group, group + 1, floorOf(group)]);
    }
    return runs;
  }
}
