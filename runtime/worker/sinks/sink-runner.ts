/** One sink on one thread: its queue of records, and its side of the two-phase commit. */
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import { badOption } from '../../../actors/checks/options.js';
import type { SinkSpec, SinkWriter } from '../../../actors/sink.js';
import { type Bytes, ByteWriter } from '../../codec/bytes.js';
import { Doing } from '../../protocol/scoreboard.js';
import { OVERHEAD_BYTES } from '../../routing/held-emits.js';
import type { Causes } from '../../transport/causes.js';
import type { CutRequest } from '../../transport/cut-signal.js';
import { BARE, Frame, Kind } from '../../transport/frame.js';
import { Queue } from '../../transport/queue.js';
import { Suspects } from '../../transport/suspects.js';
import type { ThreadServices } from '../thread-services.js';
import { SinkCalls } from './sink-calls.js';
import { Uncommitted } from './uncommitted.js';

/** Bounds the records of one `write`. */
const BATCH_BYTES = 2 ** 18;

interface Batch {
  readonly bytes: Bytes;
  readonly causes: Causes;
}

export class SinkRunner {
  queuedBytes = 0;
  writtenRecords = 0;
  readonly uncommitted: Uncommitted;
  private writer: SinkWriter<unknown, unknown> | undefined = undefined;
  /** While the sink keeps up, its next records wait as copies. They are older than all below. */
  private copies: unknown[] = [];
  private copiesBytes = 0;
  private copiesCauses: Causes = 0;
  /** The records since the last batch, as frames, and the credit that they hold. */
  private readonly open = new ByteWriter(4096);
  private openCauses: Causes = 0;
  private readonly batches = new Queue<Batch>();
  private readonly frame = new Frame();
  /** Writes and prepares that have yet to finish. They run one after another. */
  private pending = 0;
  private lastCall: Promise<unknown> = Promise.resolve();
  private lastCommit: Promise<void> = Promise.resolve();
  private readonly calls: SinkCalls;
  private readonly place: number;
  /** The credits of finished writes, to be returned in the next step. */
  private readonly finished: Causes[] = [];

  constructor(
    private readonly index: number,
    readonly spec: SinkSpec,
    private readonly services: ThreadServices,
  ) {
    const { congestion } = services.participant.mesh;
    this.place = congestion.places.ofSink(index);
    this.calls = new SinkCalls(index, spec.name, services);
    this.uncommitted = new Uncommitted(spec.name, congestion, this.place);
  }

  /** Whether a call of the sink has yet to settle. */
  get isCalling(): boolean {
    return this.calls.isPending;
  }

  restore(prepared: readonly Uint8Array[]): void {
    this.uncommitted.add(-1, prepared);
  }

  async start(isRestoredCommitted: boolean): Promise<void> {
    const { thread, layout, runId, descent } = this.services.setup;
    const requestCheckpoint = (): void => this.services.driver.tellHost({ kind: 'wantsCheckpoint' });
    const writer = await this.calls.make('open', () =>
      this.spec.definition.open({
        ...descent,
        thread,
        threads: layout.threads,
        runId,
        isRestoredCommitted,
        requestCheckpoint,
      }),
    );
    if (typeof writer?.write !== 'function') {
      throw new KeyloomError(
        'BAD_OPTION',
        `open of sink ${show(this.spec.name)} must return an object with a write function.`,
      );
    }
    this.writer = writer;
    await this.commitUpTo(-1);
  }

  async recovered(): Promise<void> {
    await this.calls.make('recovered', () => this.writer!.recovered?.());
  }

  /** Copies the record. */
  add(record: unknown): void {
    if (!this.keepsUp) return this.encode(record);
    const { mailer, codec } = this.services.participant;
    this.addCopy(mailer.copy(Kind.record, this.index, record, 'record'), codec.copiedBytes + OVERHEAD_BYTES);
  }

  addCopy(record: unknown, bytes: number): void {
    if (!this.keepsUp) return this.encode(record);
    this.copies.push(record);
    this.copiesBytes += bytes;
    this.copiesCauses = this.services.participant.hold(this.copiesCauses);
  }

  addFrame(frame: Frame): void {
    frame.copyTo(this.open);
    this.afterAdding();
  }

  /** Returns whether it did anything. */
  step(): boolean {
    const hadFinished = this.finished.length > 0;
    while (this.finished.length > 0) this.services.participant.finish(this.finished.pop()!);
    if (this.pending > 0) return hadFinished;
    if (this.writeCopies()) return true;
    if (this.batches.length === 0) this.sealBatch();
    const batch = this.batches.shift();
    if (batch) this.writeBatch(batch);
    return hadFinished || batch !== undefined;
  }

  /**
   * Writes what the sink will take at once, and has it prepare. Returns the records that are left, which belong to the
   * checkpoint as mail, and a promise that resolves once `uncommitted` has the result.
   */
  cut({ id, publish }: CutRequest): { held: Bytes[]; prepared: Promise<void> } {
    if (publish) this.uncommitted.notePublishingCut();
    this.writeCopies();
    this.sealBatch();
    while (this.pending === 0 && this.batches.length > 0) this.writeBatch(this.batches.shift()!);
    const prepared = this.inTurn(async () => {
      const writer = this.writer!;
      const { suspects } = this.services.participant.mesh;
      const prepare = (): Promise<unknown> => this.calls.make('prepare', () => writer.prepare?.({ id, publish }));
      this.uncommitted.notePreparing();
      const result = await (publish ? suspects.watch(Suspects.callOf(this.index, 'publish'), prepare) : prepare());
      const name = `result of prepare in sink ${show(this.spec.name)}`;
      const { stored } = this.services.participant.codec;
      this.uncommitted.add(
        id,
        this.itemsOf(result).map((item) => stored.encode(item, name)),
      );
    });
    return { held: this.batches.toArray().map(({ bytes }) => bytes), prepared };
  }

  /** Commits, in order, all that was prepared for checkpoints up to `id`. */
  commitUpTo(id: number): Promise<void> {
    const { uncommitted } = this;
    uncommitted.noteDurable(id);
    return (this.lastCommit = this.lastCommit.then(async () => {
      while (uncommitted.hasUpTo(id)) {
        const writer = this.writer!;
        const due = uncommitted.due(writer.commitAll !== undefined);
        const values = due.map((value) => this.services.participant.codec.stored.decode(value));
        await this.calls.make('commit', () =>
          writer.commitAll ? writer.commitAll(values) : writer.commit?.(values[0]),
        );
        uncommitted.noteCommitted(due.length);
      }
    }));
  }

  async close(): Promise<void> {
    await this.calls.make('close', () => this.writer?.close?.());
  }

  /** What must be kept of the result of `prepare`. */
  private itemsOf(result: unknown): readonly unknown[] {
    const writer = this.writer!;
    if (!writer.commitAll) return writer.commit ? [result] : [];
    if (Array.isArray(result)) return result;
    throw badOption(`The result of prepare in sink ${show(this.spec.name)}, which has commitAll,`, 'an array', result);
  }

  private get keepsUp(): boolean {
    return this.pending === 0 && this.open.at === 0 && this.batches.length === 0 && this.copiesBytes < BATCH_BYTES;
  }

  private encode(record: unknown): void {
    this.services.participant.mailer.encode(this.open, Kind.record, this.index, record, BARE, 'record');
    this.afterAdding();
  }

  private afterAdding(): void {
    this.openCauses = this.services.participant.hold(this.openCauses);
    if (this.open.at >= BATCH_BYTES) this.sealBatch();
  }

  private sealBatch(): void {
    const { open } = this;
    if (open.at === 0) return;
    this.batches.push({ bytes: Buffer.from(open.written()) as Bytes, causes: this.openCauses });
    this.countQueued(open.at);
    open.at = 0;
    this.openCauses = 0;
  }

  /** Returns whether there were any. No call is pending while there are. */
  private writeCopies(): boolean {
    const { copies, copiesBytes, copiesCauses } = this;
    if (copies.length === 0) return false;
    this.copies = [];
    this.copiesBytes = this.copiesCauses = 0;
    this.countQueued(copiesBytes);
    this.write(copies, copiesBytes, copiesCauses);
    return true;
  }

  private writeBatch({ bytes, causes }: Batch): void {
    const records: unknown[] = [];
    const { codec } = this.services.participant;
    for (const frame = this.frame.open(bytes); frame.advance();) records.push(codec.read(frame));
    this.write(records, bytes.length, causes);
  }

  private write(records: readonly unknown[], bytes: number, causes: Causes): void {
    const { participant, driver, scoreboard } = this.services;
    const count = records.length;
    const { suspects } = participant.mesh;
    const call = Suspects.callOf(this.index, 'write');
    const done = (): void => {
      this.writtenRecords += count;
      this.uncommitted.noteWritten(bytes);
      this.countQueued(-bytes);
      suspects.noteSuccess(call);
      this.finished.push(causes);
      driver.wake();
    };
    this.services.markChanged();
    driver.seeWrite?.(this.index, records);
    let result: void | Promise<void>;
    try {
      result = scoreboard.during(Doing.write, this.index, () => this.writer!.write(records));
    } catch (error) {
      result = Promise.reject(error);
    }
    if (typeof result?.then !== 'function') return done();
    this.inTurn(() => suspects.watch(call, () => this.calls.make('write', () => result)).then(done)).catch(() => {});
  }

  /** After a failure nothing more runs, so no checkpoint can count a failed write as done. */
  private inTurn<T>(call: () => Promise<T>): Promise<T> {
    const result = this.pending++ === 0 ? call() : this.lastCall.then(call);
    this.lastCall = result;
    result.then(
      () => {
        this.pending--;
        this.services.driver.wake();
      },
      (error) => this.services.fail(error, false),
    );
    return result;
  }

  private countQueued(bytes: number): void {
    this.queuedBytes += bytes;
    this.services.participant.mesh.congestion.add(this.place, bytes);
  }
}
