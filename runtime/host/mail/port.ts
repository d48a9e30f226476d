/** The host's end of the mesh of one run: it sends, takes in what threads send, and knows when work has finished. */
import { KeyloomError } from '../../../actors/checks/errors.js';
import { MAX_QUEUED_BYTES } from '../../../actors/checks/limits.js';
import type { Graph } from '../../../actors/graph.js';
import type { RouteMark } from '../../checkpoint/log/format.js';
import type { Bytes, ByteWriter } from '../../codec/bytes.js';
import type { WireCodec } from '../../codec/wire/wire-codec.js';
import type { Loop, Platform } from '../../platform/platform.js';
import { Participant, type RunTraits } from '../../routing/participant.js';
import { Alarm } from '../../time/clock.js';
import { ALL_CAUSES, ANY, type Causes, HOST_EVEN } from '../../transport/causes.js';
import { BARE, Envelope, Frame, Kind, RELAYED } from '../../transport/frame.js';
import { Inbox } from '../../transport/inbox.js';
import type { Mailer } from '../../transport/mailer.js';
import type { Mesh } from '../../transport/mesh.js';
import { Deferred } from '../deferred.js';
import { Inputs } from './inputs.js';
import type { ReplayLog } from './replay-log.js';

/** How many slabs per thread may wait on the host before `send` says false. */
const SPILL_SLABS = 4;
/** A sender that never meets a full ring must still let checkpoints and subscribers have the event loop. */
const MAX_BYTES_PER_STEP = 2 ** 24;
/** What a record that was added to a part counts for toward that. */
const ADDED_RECORD_BYTES = 32;

export interface PortListener {
  /** A reply, a view, an emit or a dead letter. */
  onFrame(frame: Frame): void;
  /** After each step. */
  onStep(): void;
  readonly onWarning: (message: string) => void;
  readonly expectsMail: boolean;
}

export class Port {
  readonly participant: Participant;
  readonly mailer: Mailer;
  readonly inputs: Inputs;
  /** What `send` returns. */
  isOpen = true;
  /** Whether the host is passing mail to its subscribers just now. */
  isDelivering = false;
  /** What no ring has had room for yet. */
  spilledBytes = 0;
  /** How many broadcasts there have been. */
  broadcasts: number;
  /** While a checkpoint is taken: the broadcasts that threads made before their cut, and that came after the host's. */
  crossing: { readonly epoch: number; readonly frames: ByteWriter } | undefined = undefined;
  /** What the host's own sends are caused by. */
  private ownCauses: Causes = ANY | HOST_EVEN;
  private readonly inboxes: readonly Inbox[];
  private readonly frame = new Frame();
  private readonly loop: Loop;
  private readonly idleAlarm: Alarm;
  private bytesSinceStep = 0;
  private isWoken = false;
  /** 'used' from a thread's broadcast to the end of the step, and 'backlogged' until the rings have caught up. */
  private relayState: 'clear' | 'used' | 'backlogged' = 'clear';
  /** False while the threads start or restore. */
  private hasBegun = false;
  private waits: { readonly cause: Causes; readonly isOver: () => boolean; readonly over: Deferred }[] = [];

  constructor(
    graph: Graph,
    readonly mesh: Mesh,
    codec: WireCodec,
    traits: RunTraits,
    private readonly platform: Platform,
    private readonly replay: ReplayLog,
    private readonly listener: PortListener,
    restored: { readonly watermarks: readonly RouteMark[]; readonly broadcasts: number },
  ) {
    this.participant = new Participant(mesh.host, graph, mesh, codec, platform.clock, traits, {
      onSpill: (bytes) => this.countSpill(bytes),
      onSeal: (batch, to) => this.keep(batch, to),
    });
    this.mailer = this.participant.mailer;
    this.participant.causedBy(ALL_CAUSES);
    this.broadcasts = restored.broadcasts;
    this.inputs = new Inputs(
      this.participant,
      restored.watermarks,
      (actor, message) => this.broadcast(actor, message),
      listener.onWarning,
      (records) => this.countWork(ADDED_RECORD_BYTES * records),
    );
    this.inboxes = mesh.bells.slice(0, mesh.host).map((bell, thread) => new Inbox(mesh.ring(thread, mesh.host), bell));
    this.loop = platform.drive(
      () => this.step(),
      mesh.bells[mesh.host],
      () => listener.expectsMail,
    );
    this.idleAlarm = new Alarm(this.participant.freeTime, () => this.wake());
  }

  /** The threads are up, so the silence of inputs counts from now on. */
  begin(): void {
    this.checkIdle();
    this.hasBegun = true;
  }

  /** Sets the causes of the host's sends from now on. */
  sendAs(causes: Causes): void {
    this.ownCauses = causes;
    if (!this.isDelivering) this.participant.causedBy(causes);
  }

  /** Call it before writing mail. */
  checkRoom(): void {
    if (this.spilledBytes <= MAX_QUEUED_BYTES) return;
    throw new KeyloomError(
      'LIMIT_EXCEEDED',
      'More than the limit of 1 GiB was sent while send() returned false, so this was not accepted. When it returns false, await system.ready().',
    );
  }

  /** Call it after writing mail. What was written goes out once the caller lets go of the thread. */
  wake(): void {
    if (this.isWoken) return;
    this.isWoken = true;
    this.loop.wake();
  }

  broadcast(actor: number, message: unknown, envelope = BARE): void {
    this.mailer.postToThreads(Kind.broadcast, actor, message, envelope, 'message');
    this.broadcasts++;
  }

  /** Sends a signal to every thread, behind all mail so far. */
  signal(signal: number, causes: Causes): void {
    const { participant } = this;
    const before = participant.causes;
    participant.causedBy(causes | before);
    this.checkIdle();
    participant.sendParts();
    participant.announce();
    this.mailer.postToThreads(Kind.signal, signal, undefined, BARE);
    participant.causedBy(before);
    this.wake();
  }

  /** Resolves once no work of that cause is left anywhere. */
  finished(cause: Causes): Promise<void> {
    return this.wait(cause, () => this.mesh.credits.isFinished(cause));
  }

  /** Resolves once it has handled that many batches from each thread. */
  received(batches: readonly number[]): Promise<void> | undefined {
    const isOver = (): boolean => this.inboxes.every((inbox, thread) => inbox.batches >= batches[thread]);
    return isOver() ? undefined : this.wait(0, isOver);
  }

  /** Returns whether it did anything. */
  step(): boolean {
    const { participant } = this;
    this.isWoken = false;
    this.bytesSinceStep = 0;
    this.mailer.pump();
    let hasMail = false;
    for (const inbox of this.inboxes) {
      if (!inbox.look()) continue;
      this.receive(inbox);
      hasMail = true;
    }
    this.checkIdle();
    participant.flush();
    if (this.relayState !== 'clear') this.reviewRelay();
    this.reviewOpen();
    if (this.waits.length > 0) this.endWaits();
    this.listener.onStep();
    return hasMail;
  }

  /** Hands over mail that holds a credit for `causes`. What a subscriber sends is caused by what it was told. */
  delivering(causes: Causes, deliver: () => void): void {
    const { participant } = this;
    participant.causedBy(causes | this.ownCauses);
    this.isDelivering = true;
    deliver();
    this.isDelivering = false;
    participant.causedBy(this.ownCauses);
    participant.finish(causes);
  }

  /** Takes in nothing more. Mail may still be written, and is kept for the next run. */
  close(): void {
    this.loop.stop();
    this.idleAlarm.clear();
  }

  private checkIdle(): void {
    const { participant } = this;
    participant.beginStep(!this.hasBegun || !this.isOpen || this.mesh.congestion.isClosed);
    participant.sendParts(participant.steppedAt);
    this.idleAlarm.ringBy(Math.min(this.inputs.idleSplits.check(), participant.sendsPartsAt));
  }

  private wait(cause: Causes, isOver: () => boolean): Promise<void> {
    const over = new Deferred();
    this.waits.push({ cause, isOver, over });
    this.watchCauses();
    this.wake();
    return over.promise;
  }

  private endWaits(): void {
    const over = this.waits.filter(({ isOver }) => isOver());
    if (over.length === 0) return;
    this.waits = this.waits.filter((wait) => !over.includes(wait));
    this.watchCauses();
    for (const wait of over) wait.over.resolve();
  }

  private watchCauses(): void {
    this.mesh.credits.watch(this.waits.reduce((causes, { cause }) => causes | cause, 0));
  }

  private receive(inbox: Inbox): void {
    const { frame } = this;
    const causes = inbox.take(frame);
    if (causes === 0) return;
    this.delivering(causes, () => {
      while (frame.advance()) {
        if (frame.kind === Kind.broadcast) this.relay(frame);
        else this.listener.onFrame(frame);
      }
    });
  }

  /** Passing all broadcasts through the host gives them one order. */
  private relay(frame: Frame): void {
    if (this.relayState === 'clear') this.relayState = 'used';
    if (this.crossing && frame.callId !== this.crossing.epoch) frame.copyTo(this.crossing.frames);
    this.broadcast(frame.target, this.participant.codec.read(frame), new Envelope().set(NaN, 0, RELAYED));
  }

  /** The host never stops reading, so it closes the entrances when what it passes on piles up. */
  private reviewRelay(): void {
    const { congestion } = this.mesh;
    const { isSpilling } = this;
    if (isSpilling !== (this.relayState === 'backlogged'))
      congestion.addNominal(congestion.places.relay, (isSpilling ? 1 : -1) * (congestion.markBytes + 1));
    this.relayState = isSpilling ? 'backlogged' : 'clear';
  }

  private get isSpilling(): boolean {
    const { ring, threads } = this.mesh.layout;
    return this.spilledBytes > SPILL_SLABS * ring.slabBytes * threads;
  }

  private keep(batch: Bytes, to: number): void {
    this.replay.add(batch, to);
    this.countWork(batch.length);
  }

  private countWork(bytes: number): void {
    this.bytesSinceStep += bytes;
    this.reviewOpen();
  }

  private countSpill(bytes: number): void {
    this.spilledBytes += bytes;
    this.reviewOpen();
  }

  private reviewOpen(): void {
    this.isOpen =
      !this.isSpilling &&
      this.bytesSinceStep <= MAX_BYTES_PER_STEP &&
      this.replay.bytes <= 2 * this.platform.tuning.replayBytes &&
      !this.mesh.congestion.isClosed;
  }
}
