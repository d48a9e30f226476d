/**
 * One thread's side of a checkpoint. `cut` fixes what belongs to it, between two turns. `step` then records the mail in
 * flight and writes everything, in slices, while turns go on.
 */
import { encodeLabel } from '../../checkpoint/log/chunk.js';
import type { Part, StoredThreadState } from '../../checkpoint/log/format.js';
import { type Appended, spansOfChunks } from '../../checkpoint/log/segment-log.js';
import { type HeldMail, MailWriter, Rank } from '../../checkpoint/log/stored-mail.js';
import type { Journal } from '../../checkpoint/writing/journal.js';
import { groupsOfThread } from '../../codec/key.js';
import { recordError } from '../../codec/stored/error-record.js';
import type { CutReport } from '../../protocol/messages.js';
import { ThreadCell } from '../../protocol/scoreboard.js';
import type { CutRequest } from '../../transport/cut-signal.js';
import type { MailReader } from '../mail/mail-reader.js';
import type { Stages } from '../stages/stages.js';
import type { ThreadServices } from '../thread-services.js';

/** What a step of the writing did. */
const WORKED = true;
const WAITS = false;

interface Cut {
  readonly epoch: number;
  hostBatches: number;
  /** Whether every sink has prepared. */
  isPrepared: boolean;
}

export class ThreadCheckpoint {
  /** The epoch of the last cut. */
  epoch = 0;
  /** The checkpoint of the last cut, once all of it is stored. */
  storedId: number | undefined = undefined;
  /** True while state is written that has no log of changes. No turn may run meanwhile. */
  pausesTurns = false;
  /** True while state is written. What is found wrong with it meanwhile goes into the ledger. */
  holdsFaults = false;
  private writing: Generator<boolean, void> | undefined = undefined;
  private bytesReported = 0;

  constructor(
    private readonly services: ThreadServices,
    private readonly stages: Stages,
    private readonly reader: MailReader,
    private readonly journal: Journal,
  ) {}

  cut(epoch: number, request: CutRequest): void {
    const { stages, services } = this;
    const { participant } = services;
    for (const { hooks } of stages.actors) hooks.notify('onCheckpoint', request.id);
    for (const source of stages.sources) source.finishBatch();
    for (const { desk } of stages.asyncTurns) desk.cut(request.id);
    stages.reportFaults();
    participant.flushAll();
    this.epoch = stages.outputs.epoch = epoch;

    this.storedId = undefined;
    const sinks = stages.sinks.map((sink) => sink.cut(request));
    const hostBatches = participant.mailer.outboxes[participant.mesh.host].batches;
    const cut: Cut = { epoch, hostBatches, isPrepared: sinks.length === 0 };
    // A sink that fails has ended the worker already.
    Promise.all(sinks.map(({ prepared }) => prepared)).then(
      () => {
        cut.isPrepared = true;
        services.driver.wake();
      },
      () => {},
    );
    this.writing = request.stores
      ? this.store(
          cut,
          request.id,
          sinks.flatMap(({ held }) => held),
        )
      : this.awaitSinks(cut);
    // A generator starts only at its first step, and that must be part of the cut.
    this.step();
  }

  /** Returns whether it did anything. */
  step(): boolean {
    const next = this.writing?.next();
    if (next?.done) this.writing = undefined;
    const hasWorked = next !== undefined && next.value !== WAITS;
    if (hasWorked) this.services.scoreboard.thread[ThreadCell.savedAt] = this.services.participant.steppedAt;
    return hasWorked;
  }

  private *awaitSinks(cut: Cut): Generator<boolean, void> {
    while (!cut.isPrepared) yield WAITS;
    this.report(cut, {});
  }

  private *store(cut: Cut, id: number, sinkMail: HeldMail['batches']): Generator<boolean, void> {
    const { journal, reader, stages, services } = this;
    const { participant, setup } = services;
    const held = this.holdMail(cut.epoch, sinkMail);
    const { broadcasts } = reader;
    const reportedBroadcasts = Math.max(broadcasts, reader.reportedBroadcasts);
    let error: unknown;
    this.holdsFaults = true;
    const snapshot = stages.snapshot(id);
    let threadState: StoredThreadState = [];
    try {
      threadState = stages.actors.flatMap(({ hooks }) => hooks.snapshot());
    } catch (thrown) {
      error = thrown;
    }
    yield* setup.store.isDurable ? this.writeChanges() : this.writeEverything();
    this.holdsFaults = false;
    const letters = stages.reportFaults();
    // So that subscribers have the letters when the checkpoint is done, even if it is the last.
    if (letters.length > 0) cut.hostBatches = this.flushToHost();

    while (!reader.seekMarkers()) yield WAITS;
    const mailWriter = new MailWriter(participant.graph, participant.codec);
    const mail: Appended[] = [];
    for (const batches of held) {
      for (const chunk of mailWriter.chunksOf(batches)) {
        mail.push(journal.append(chunk));
        yield WORKED;
        while (journal.isBehind) yield WAITS;
      }
    }
    while (!cut.isPrepared) yield WAITS;

    error ??= journal.cutError;
    const prepared = stages.sinks.map(({ uncommitted }) => uncommitted.store((chunk) => journal.append(chunk)));
    const ledger = journal.shareLedger({
      ...snapshot,
      prepared: prepared.flatMap(({ rest }) => rest),
      broadcasts,
      reportedBroadcasts,
      letters,
    });
    const threadChunks = journal.shareThreadState(threadState);
    if (journal.bytesWritten > this.bytesReported) journal.append(encodeLabel(id));
    const bytes = journal.bytesWritten;
    journal.seal().then(
      (state) => {
        if (error !== undefined) return this.report(cut, { error: recordError(error) });
        const groups = groupsOfThread(setup.thread, setup.layout.threads, setup.layout.keyGroups);
        const part: Part = {
          ...groups,
          state,
          mail: spansOfChunks(mail),
          prepared: spansOfChunks(prepared.flatMap(({ chunks }) => chunks)),
          ledger: ledger.span!,
          threadState: threadChunks.map(({ span }) => span!),
        };
        this.report(cut, {
          part,
          bytes: bytes - this.bytesReported,
          inFlightMessages: mailWriter.messages,
          sinksWithMail: [...mailWriter.sinks],
        });
        this.bytesReported = bytes;
        if (cut.epoch === this.epoch) this.storedId = id;
      },
      (thrown: unknown) => this.report(cut, { error: recordError(thrown) }),
    );
  }

  /** Returns how many batches the host has been sent. */
  private flushToHost(): number {
    const { participant } = this.services;
    participant.flush();
    return participant.mailer.outboxes[participant.mesh.host].batches;
  }

  /** Publishes the markers, and collects all mail that this thread holds. The lists of rings fill up later. */
  private holdMail(epoch: number, sinkMail: HeldMail['batches']): HeldMail[] {
    const { reader, stages } = this;
    const { mailer, mesh, self } = this.services.participant;
    const mailboxes = stages.actors.flatMap(({ asyncTurns }) => asyncTurns?.heldMail() ?? []);
    const spills = mailer.outboxes
      .slice(0, mesh.host)
      .map((outbox, to) => ({ rank: Rank.sender, to, broadcasts: Infinity, batches: outbox.cut(epoch) }));
    return [
      { rank: Rank.receiver, to: self, broadcasts: reader.broadcasts, batches: [...sinkMail, ...mailboxes] },
      ...reader.cut(epoch),
      ...spills,
      { rank: Rank.sender, to: self, broadcasts: Infinity, batches: stages.outputs.parked.heldMail() },
    ];
  }

  private *writeChanges(): Generator<boolean, void> {
    const { journal } = this;
    for (const actor of this.stages.actors) actor.beforeSnapshot();
    journal.cut();
    while (journal.owesKeys) {
      while (journal.isBehind) yield WAITS;
      journal.stepCut();
      if (journal.owesKeys) yield WORKED;
    }
  }

  private *writeEverything(): Generator<boolean, void> {
    const { journal } = this;
    this.pausesTurns = true;
    journal.cutWithoutLog();
    for (const _ of journal.rewrite()) {
      yield WORKED;
      while (journal.isBehind) yield WAITS;
    }
    this.pausesTurns = false;
  }

  private report({ epoch, hostBatches }: Cut, outcome: Partial<CutReport>): void {
    const nothing = { part: undefined, error: undefined, bytes: 0, inFlightMessages: 0, sinksWithMail: [] };
    const report = {
      ...nothing,
      epoch,
      hostBatches,
      firstSegment: this.journal.log.firstSegment,
      ...outcome,
    };
    this.services.driver.tellHost({ kind: 'cut', report });
  }
}
