/** Reads one split of a source, a batch at a time, and routes its records. */
import { isKeyloomError, KeyloomError, messageOf, show } from '../../../actors/checks/errors.js';
import { badOption } from '../../../actors/checks/options.js';
import type { SourceDefinition, SplitProgress } from '../../../actors/source.js';
import { markOf, type StoredSplit } from '../../checkpoint/log/format.js';
import { toPlain } from '../../codec/stored/to-plain.js';
import type { Outputs } from '../../routing/outputs.js';
import type { RouteSplit } from '../../routing/route-time.js';
import type { SourceRoutes } from '../../routing/source-routes.js';
import { Status } from '../../time/watermark-merge.js';
import { Suspects } from '../../transport/suspects.js';
import type { ThreadServices } from '../thread-services.js';
import { SplitLead } from './split-lead.js';

interface Batch<Position = unknown> {
  readonly records: readonly unknown[];
  readonly position: Position;
  readonly progress?: SplitProgress;
}

type Phase =
  | 'unopened'
  /** Waiting for `initialPosition`, and then for a checkpoint that holds it. */
  | 'locating'
  | 'unstored'
  | 'ready'
  | 'pulling'
  | 'routing'
  /** Its iterator is done, and the next step will say so. */
  | 'exhausted'
  | 'ended';

export class SplitReader {
  phase: Phase = 'unopened';
  /** As the last routed batch that had a `progress` said. */
  doneBytes = 0;
  totalBytes = 0;
  /** By route of the source. */
  readonly times: readonly RouteSplit[];
  readonly lead: SplitLead;
  /** Encoded at once, because a source may go on to change the object that it has yielded. */
  private position: Uint8Array;
  private readonly isKnown: boolean;
  private readonly suspectCell: number;
  private iterator: AsyncIterator<Batch> | undefined = undefined;
  private batch: Batch<Uint8Array> | undefined = undefined;
  private routed = 0;
  private deadLetters: [record: unknown, error: Error][] = [];
  /** While pulling: the free time since which the wait has not been counted. Afterwards: how much of it was left. */
  private quietSince = 0;
  private waitedMs = 0;

  constructor(
    private readonly source: SourceDefinition<unknown, unknown>,
    readonly split: string,
    stored: StoredSplit | undefined,
    private readonly routes: SourceRoutes,
    private readonly outputs: Outputs,
    private readonly signal: AbortSignal,
    private readonly services: ThreadServices,
  ) {
    this.times = routes.runners.map(({ route, time }) => time.addSplit(markOf(stored?.watermarks, route.id)));
    this.lead = new SplitLead(this.times.filter((_, index) => routes.runners[index].route.eventTime)[0]);
    this.suspectCell = Suspects.cellOf(source.name, split);
    this.isKnown = stored !== undefined;
    this.position = stored?.position ?? this.encode(undefined);
  }

  /** Undefined while a checkpoint should not know of it. */
  snapshot(): StoredSplit | undefined {
    if (!this.isKnown && (this.phase === 'unopened' || this.phase === 'locating')) return undefined;
    const watermarks = this.routes.runners.map(({ route }, index) => [route.id, ...this.times[index].mark] as const);
    return { source: this.source.name, split: this.split, position: this.position, watermarks };
  }

  /** Takes a position that the host has given. It must not have been opened. */
  moveTo(position: Uint8Array): void {
    this.position = position;
    if (!this.isKnown) this.awaitStoring();
  }

  open(): void {
    const { source } = this;
    this.phase = this.isKnown || !source.initialPosition ? 'ready' : 'locating';
    if (this.phase === 'ready') return;
    this.watch(async () => {
      this.position = this.encode(await source.initialPosition!(this.split));
      this.awaitStoring();
    });
  }

  pull(): void {
    this.phase = 'pulling';
    this.quietSince = this.services.participant.freeTime.now();
    this.watch(async () => {
      const next = await (this.iterator ??= this.createIterator()).next();
      if (this.phase !== 'pulling') return;
      if (!next.done && !Array.isArray(next.value?.records)) {
        throw new KeyloomError(
          'BAD_OPTION',
          `read of source ${show(this.source.name)} must yield { records, position }.`,
        );
      }
      this.batch = next.done ? undefined : this.accept(next.value);
      this.phase = next.done ? 'exhausted' : 'routing';
      this.routed = 0;
      this.waitedMs = this.services.participant.freeTime.now() - this.quietSince;
    });
  }

  /** Routes up to `count` records of its batch, and returns how many. The position moves once all are routed. */
  route(count: number): number {
    const { times } = this;
    const { records, position, progress } = this.batch!;
    const start = this.routed;
    if (start === 0 && this.hasNews) {
      this.services.markChanged();
      this.services.participant.mesh.suspects.noteBatch(this.suspectCell, this.outputs.epoch);
    }
    const end = (this.routed = Math.min(records.length, start + count));
    this.routes.runAll(records, start, end, times);
    if (end === records.length) {
      this.reportDeadLetters();
      this.position = position;
      if (progress) ({ doneBytes: this.doneBytes, totalBytes: this.totalBytes } = progress);
      this.batch = undefined;
      this.phase = 'ready';
      this.lead.add(records.length, this.services.participant.steppedAt);
      for (const time of times) time.countQuiet(this.waitedMs);
    }
    return end - start;
  }

  /** Counts only the time spent waiting for a batch. Returns when to call it again. */
  checkIdle(now: number): number {
    if (this.phase !== 'pulling') return Infinity;
    for (const time of this.times) time.countQuiet(now - this.quietSince);
    this.quietSince = now;
    return now + Math.min(...this.times.map((time) => time.msUntilIdle));
  }

  /** From now on it holds no watermark back. */
  end(): void {
    if (this.phase === 'exhausted') {
      this.reportDeadLetters();
      this.doneBytes = this.totalBytes;
    }
    this.phase = 'ended';
    for (const time of this.times) time.set(time.watermark, Status.ended);
  }

  /** Drops a batch that it has not begun to route. The signal must be aborted already, and no batch half-routed. */
  stop(): void {
    if (this.phase === 'exhausted') this.end();
    this.abandon();
  }

  abandon(): void {
    if (this.phase === 'pulling' || this.phase === 'routing') this.phase = 'ready';
    const { iterator } = this;
    this.iterator = undefined;
    // Not awaited: a generator that ignores the signal would hold it up forever.
    Promise.resolve()
      .then(() => iterator?.return?.())
      .catch(() => {});
  }

  /** False for the batch of a source that polls and has found nothing. */
  private get hasNews(): boolean {
    const { records, position } = this.batch!;
    return records.length + this.deadLetters.length > 0 || Buffer.compare(position, this.position) !== 0;
  }

  /** Whether the last failure may be down to it, and it has not read on since. */
  get isSuspect(): boolean {
    return this.isHalfRouted || this.services.participant.mesh.suspects.includeSplit(this.suspectCell);
  }

  get isOpen(): boolean {
    return this.phase !== 'unopened' && this.phase !== 'locating' && this.phase !== 'unstored';
  }

  get isHalfRouted(): boolean {
    return this.phase === 'routing' && this.routed > 0;
  }

  private accept({ records, position, progress }: Batch): Batch<Uint8Array> {
    if (progress === undefined) return { records, position: this.encode(position) };
    const { doneBytes, totalBytes } = progress ?? {};
    if (!Number.isFinite(doneBytes) || !Number.isFinite(totalBytes) || doneBytes < 0 || doneBytes > totalBytes) {
      const what = `progress in a batch of source ${show(this.source.name)}`;
      throw badOption(what, '{ doneBytes, totalBytes }, with doneBytes from 0 to totalBytes', progress);
    }
    return { records, position: this.encode(position), progress: { doneBytes, totalBytes } };
  }

  private awaitStoring(): void {
    const { services } = this;
    this.phase = services.setup.store.isDurable ? 'unstored' : 'ready';
    if (this.phase === 'unstored') services.driver.tellHost({ kind: 'wantsCheckpoint' });
    services.markChanged();
  }

  private encode(position: unknown): Uint8Array {
    try {
      return this.services.participant.codec.stored.encode(position, 'position');
    } catch (cause) {
      const where = `split ${show(this.split)} of source ${show(this.source.name)}`;
      throw new KeyloomError('NOT_STORABLE', `The position of ${where} cannot be stored: ${messageOf(cause)}`, {
        cause,
      });
    }
  }

  private createIterator(): AsyncIterator<Batch> {
    const { source, signal } = this;
    const deadLetter = (record: unknown, error: Error): void => void this.deadLetters.push([record, error]);
    const { stored } = this.services.participant.codec;
    const batches = source.read(this.split, stored.decode(this.position), {
      signal,
      deadLetter,
      toPlain: (value) => toPlain(value, stored.classes),
    });
    if (typeof batches?.[Symbol.asyncIterator] === 'function') return batches[Symbol.asyncIterator]();
    throw new KeyloomError(
      'BAD_OPTION',
      `read of source ${show(source.name)} must be an async generator: async *read.`,
    );
  }

  private reportDeadLetters(): void {
    for (const [record, error] of this.deadLetters) {
      this.outputs.reportDeadLetter(
        { kind: 'record', from: this.source.name, key: undefined, message: record },
        'source',
        error,
        0,
      );
    }
    this.deadLetters = [];
  }

  /** A `KeyloomError` says that the input is wrong, which no restart would change. */
  private watch(work: () => Promise<void>): void {
    const { services } = this;
    work().then(
      () => services.driver.wake(),
      (cause: unknown) => {
        if (this.signal.aborted) return;
        if (isKeyloomError(cause)) return services.fail(cause, true);
        services.participant.mesh.suspects.noteFailedRead(this.suspectCell);
        const message = `Source ${show(this.source.name)} failed in split ${show(this.split)}: ${messageOf(cause)}`;
        services.fail(new KeyloomError('SOURCE_FAILED', message, { cause }), false);
      },
    );
  }
}
