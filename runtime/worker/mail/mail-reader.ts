/** Reads one thread's incoming mail, restored mail first, and hands each frame to the part that it is for. */
import { MAX_KEY_BYTES } from '../../../actors/checks/limits.js';
import type { FullLetter } from '../../../actors/output.js';
import type { Ledger } from '../../checkpoint/log/format.js';
import { countBroadcasts, type HeldMail, Rank } from '../../checkpoint/log/stored-mail.js';
import type { Bytes } from '../../codec/bytes.js';
import { Doing } from '../../protocol/scoreboard.js';
import type { Participant } from '../../routing/participant.js';
import { ALL_CAUSES, type Causes } from '../../transport/causes.js';
import { Frame, Kind, Signal } from '../../transport/frame.js';
import { Inbox } from '../../transport/inbox.js';
import type { KeySampler } from '../reports/key-sampler.js';
import type { Stages } from '../stages/stages.js';
import { NO_ACTOR } from './restored-mail.js';
import { WatermarkReader } from './watermark-reader.js';

/** A frame's key ends within this many bytes. */
const KEY_REACH_BYTES = 16 + MAX_KEY_BYTES;

export class MailReader {
  /** How many broadcasts this thread has handled. */
  broadcasts = 0;
  /** How many had been handled before the restore, so that their dead letters are made already. */
  reportedBroadcasts = 0;
  /** Until restored mail is handled, no new mail is read, no watermark moves and no timer fires. */
  isRestoring = true;
  /** By sender. */
  private readonly inboxes: readonly Inbox[];
  private readonly frame = new Frame();
  private readonly watermarks: WatermarkReader;
  /** Of the open batch. The causes are 0 if there is none. */
  private causes: Causes = ALL_CAUSES;
  private sender = 0;
  /** The last epoch whose cut `lookBeforeCut` has put off. */
  private putOffEpoch = 0;

  constructor(
    private readonly participant: Participant,
    private readonly stages: Stages,
    private readonly sampler: KeySampler | undefined,
  ) {
    const { mesh, self } = participant;
    this.inboxes = mesh.bells.map((bell, sender) => new Inbox(mesh.ring(sender, self), bell));
    this.watermarks = new WatermarkReader(participant);
    mesh.credits.take(ALL_CAUSES);
  }

  restore(batch: Bytes, { broadcasts, reportedBroadcasts }: Ledger): void {
    this.frame.open(batch);
    this.broadcasts = broadcasts;
    this.reportedBroadcasts = reportedBroadcasts;
  }

  /**
   * Picks the next ring that has mail, if no batch is open. The thread must check for a cut between this and `step`.
   * Returns whether `step` has anything to do.
   */
  look(): boolean {
    if (this.causes !== 0) return true;
    const { inboxes } = this;
    const { mesh } = this.participant;
    for (let tried = 0; tried < inboxes.length; tried++) {
      this.sender = (this.sender + 1) % inboxes.length;
      if (inboxes[this.sender].look() && (this.sender !== mesh.host || !mesh.congestion.isJammed)) return true;
    }
    return false;
  }

  /**
   * As `look`, once the host has raised `epoch`: it picks only what the host sent before its own cut. To handle that is
   * the same as to have seen the epoch a moment later. It says true at most once for each epoch, so no backlog delays a cut.
   */
  lookBeforeCut(epoch: number): boolean {
    const { mesh } = this.participant;
    if (this.putOffEpoch === epoch || this.causes !== 0 || mesh.congestion.isJammed) return false;
    this.putOffEpoch = epoch;
    this.sender = mesh.host;
    return this.inboxes[mesh.host].lookBefore(epoch);
  }

  /** Handles a slice of the open batch. */
  step(): void {
    const { frame, participant } = this;
    if (this.causes === 0) {
      this.causes = this.inboxes[this.sender].take(frame);
      if (this.causes === 0) return;
      this.sampler?.sample(frame);
      this.stages.scoreboard.keys.showBatch(frame, frame.end);
    }
    participant.causedBy(this.causes);
    if (this.isRestoring) this.handleRestored();
    else this.handleSlice();
    if (frame.hasNext) return;
    if (this.isRestoring) for (const actor of this.stages.actors) actor.advanceWatermark();
    participant.finish(this.causes);
    this.isRestoring = false;
    this.causes = 0;
  }

  /** Starts to record the mail in flight. Returns the rest of the open batch, then one list per ring that fills up. */
  cut(epoch: number): HeldMail[] {
    const { frame, broadcasts } = this;
    const { self, mesh } = this.participant;
    const rest =
      this.causes !== 0 && frame.hasNext ? [Buffer.from(frame.bytes.subarray(frame.next, frame.end)) as Bytes] : [];
    const inFlight = this.inboxes.map((inbox, sender): HeldMail => {
      const batches: Bytes[] = [];
      inbox.record(epoch, batches);
      return {
        rank: Rank.ring,
        to: self,
        batches,
        broadcasts: sender === mesh.host ? broadcasts + countBroadcasts(rest) : Infinity,
      };
    });
    return [{ rank: Rank.receiver, to: self, broadcasts, batches: rest }, ...inFlight];
  }

  /** Whether the marker of every ring has been seen. */
  seekMarkers(): boolean {
    return this.inboxes.reduce((all, inbox) => inbox.seekMarker() && all, true);
  }

  private handleSlice(): void {
    const { frame, stages } = this;
    const { pace: slice } = stages;
    slice.begin();
    while (frame.hasNext) {
      if (frame.nextKind !== Kind.message) {
        frame.advance();
        if (!this.handleOther() || !slice.hasTimeAfter(1)) return;
        continue;
      }
      const actor = stages.actors[frame.nextTarget];
      stages.markChanged();
      stages.scoreboard.mark(Doing.turn, actor.index);
      actor.pace.follow(slice);
      const hasTime = actor.pace.hasTimeAfter(actor.deliver(frame, actor.pace.stride));
      slice.follow(actor.pace);
      if (!hasTime || actor.holdsUpMail) return;
    }
  }

  private handleRestored(): void {
    const { frame, stages } = this;
    stages.pace.begin();
    while (frame.hasNext) {
      stages.markChanged();
      if (frame.nextKind === Kind.message) {
        const actor = stages.actors[frame.nextTarget];
        stages.scoreboard.mark(Doing.turn, actor.index);
        stages.scoreboard.keys.showBatch(frame, frame.next + KEY_REACH_BYTES);
        actor.time.withFloorOf(frame.nextHash, () => actor.deliver(frame, 1));
      } else if (frame.advance()) this.handleOther();
      if (!stages.pace.hasTimeAfter(1)) return;
    }
  }

  /** Returns false if timers should fire, or the thread cut, before the next frame. */
  private handleOther(): boolean {
    const { frame, stages } = this;
    const { codec, graph } = this.participant;
    const { kind, target } = frame;
    stages.scoreboard.mark(Doing.engine);
    if (kind === Kind.stateQuery) stages.actors[target].queryState(frame);
    else if (kind === Kind.scanQuery) stages.actors[target].queries.answerScan(frame);
    else if (kind === Kind.signal && target === Signal.probe) stages.probe();
    else if (kind === Kind.signal && target === Signal.collectParts) this.participant.parts.collect();
    else {
      stages.markChanged();
      if (kind === Kind.record) stages.sinks[target].addFrame(frame);
      else if (kind === Kind.answer) stages.actors[target].asyncTurns?.answer(frame);
      else if (kind === Kind.ticketed) {
        stages.scoreboard.mark(Doing.turn, target);
        stages.actors[target].deliverTicketed(frame);
        return !stages.actors[target].holdsUpMail;
      } else if (kind === Kind.deadLetter) {
        const letter = this.participant.deadLetters.complete(codec.read(frame) as Partial<FullLetter>);
        stages.outputs.publishDeadLetter(letter, letter.kind === 'state' ? 'actor' : 'source', frame.origin);
      } else if (kind === Kind.signal) stages.end(target === Signal.endInput);
      else if (kind === Kind.broadcast) {
        const reportsFailure = ++this.broadcasts > this.reportedBroadcasts && this.participant.self === 0;
        if (target !== NO_ACTOR) stages.actors[target].hooks.broadcast(frame, reportsFailure);
      } else {
        const actor = stages.actors[graph.routes[target].targetIndex];
        if (!this.watermarks.read(frame, this.sender, stages.outputs.epoch, actor.time)) {
          frame.next = frame.start;
          return false;
        }
        actor.advanceWatermark();
        return !actor.holdsUpMail;
      }
    }
    return true;
  }
}
