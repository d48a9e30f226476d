/** The host's side of one checkpoint: its own cut, and the wait for every thread's part. */
import { show } from '../../../actors/checks/errors.js';
import type { Graph } from '../../../actors/graph.js';
import type { Checkpoint } from '../../checkpoint/log/format.js';
import { type Appended, spansOfChunks } from '../../checkpoint/log/segment-log.js';
import { countBroadcasts, type HeldMail, MailWriter, Rank } from '../../checkpoint/log/stored-mail.js';
import { ByteWriter } from '../../codec/bytes.js';
import { reviveError } from '../../codec/stored/error-record.js';
import { placeOf } from '../../observe/health.js';
import type { Platform } from '../../platform/platform.js';
import type { CutReport } from '../../protocol/messages.js';
import type { CutRequest } from '../../transport/cut-signal.js';
import { Deferred } from '../deferred.js';
import type { Run } from '../runs/run.js';

/** The host's own segment is replaced once it is this many times the least size that is compacted. */
const SEGMENT_FACTOR = 4;

export interface CutOutcome extends Pick<Checkpoint, 'parts' | 'host' | 'sinksWithMail'> {
  readonly bytes: number;
  readonly inFlightMessages: number;
  /** By participant, and last that of the dead letters. */
  readonly firstSegments: readonly number[];
  /** Whether it is past all that may have ended the run before. */
  readonly isProgress: boolean;
}

export class Cut {
  readonly epoch: number;
  /** By thread. */
  readonly reports: (CutReport | undefined)[];
  private readonly hadRecovered: boolean;
  private readonly startedAt: number;
  private readonly allReported = new Deferred();
  private readonly spills: HeldMail[] = [];
  private readonly crossing = new ByteWriter(0);
  private readonly ledger: Omit<Checkpoint['host'], 'mail' | 'letters' | 'highestTimestamp'>;

  /** Raises the epoch, and cuts the host. */
  constructor(
    private readonly run: Run,
    readonly request: CutRequest,
    private readonly graph: Graph,
    private readonly platform: Platform,
  ) {
    const { port } = run;
    this.reports = new Array<CutReport | undefined>(run.threads).fill(undefined);
    run.onCut = (thread, report) => {
      this.reports[thread] = report;
      if (!this.reports.includes(undefined)) this.allReported.resolve();
    };
    port.participant.flushAll();
    this.hadRecovered = run.hasRecovered;
    this.startedAt = platform.clock.steady.now();
    this.epoch = port.mesh.cutSignal.raise(request);
    this.ledger = { watermarks: port.inputs.watermarks, broadcasts: port.broadcasts };
    for (const [to, outbox] of port.mailer.outboxes.entries()) {
      const batches = outbox.cut(this.epoch);
      if (request.stores)
        this.spills.push({ rank: Rank.sender, to, batches, broadcasts: port.broadcasts - countBroadcasts(batches) });
    }
    run.letters.beginCut(this.epoch);
    port.crossing = { epoch: this.epoch, frames: this.crossing };
    port.wake();
  }

  /** How long no thread has done work for it. */
  get stalledMs(): number {
    const movedAt = Math.max(this.startedAt, ...this.run.watches.map(({ savedAt }) => savedAt));
    return Math.round(this.platform.clock.steady.now() - movedAt);
  }

  /** Whom it waits for, in words. */
  get awaited(): string {
    const threads = this.run.watches.flatMap(({ heldMs, whereabouts, sinkCalls }, thread) => {
      if (this.reports[thread]) return [];
      const calls = sinkCalls.map(({ call, sink }) => ` in ${call} of sink ${show(sink)}`);
      return [`thread ${thread}${heldMs > 0 ? ` ${placeOf(whereabouts)}` : calls.join(' and')}`];
    });
    return threads.join(', and ') || 'the disk';
  }

  /**
   * Resolves once all parts are durable. Even if it rejects, every thread is done with this cut, or the run has ended.
   * With `isFresh`, the host's part shares no file with an earlier checkpoint.
   */
  async complete(isFresh: boolean): Promise<CutOutcome> {
    const { run } = this;
    const { port, log } = run;
    const writer = new MailWriter(this.graph, port.participant.codec);
    const chunks: Appended[] = [];
    const isOutgrown = isFresh || log.bytes > SEGMENT_FACTOR * this.platform.tuning.minCompactBytes;
    if (isOutgrown) log.nextGeneration();
    for (const mail of this.spills) {
      for (const chunk of writer.chunksOf(mail)) {
        chunks.push(log.append(chunk));
        await run.unlessEnded(this.platform.pause(0));
      }
    }
    // It runs beside the threads' syncs. If it fails, the one below tries again.
    if (chunks.length > 0) log.sync().catch(() => {});

    await run.unlessEnded(this.allReported.promise);
    const reports = this.reports as CutReport[];
    const received = port.received(reports.map(({ hostBatches }) => hostBatches));
    if (received) await run.unlessEnded(received);
    port.crossing = undefined;
    const failure = reports.find(({ error }) => error)?.error;
    if (failure) throw reviveError(failure);

    const crossed = this.request.stores ? [this.crossing.written()] : [];
    const { broadcasts } = this.ledger;
    for (const chunk of writer.chunksOf({ rank: Rank.sender, to: 0, broadcasts, batches: crossed }))
      chunks.push(log.append(chunk));
    if (chunks.length > 0 || isOutgrown) await log.sync(log.generation);
    const letters = this.request.stores ? await run.letters.store(isFresh) : { spans: [], bytes: 0 };
    const mail = spansOfChunks(chunks);
    const sum = (field: 'bytes' | 'inFlightMessages'): number =>
      reports.reduce((total, report) => total + report[field], 0);
    const inFlightMessages = sum('inFlightMessages') + writer.messages;
    return {
      parts: reports.map(({ part }) => part!),
      host: {
        ...this.ledger,
        mail,
        ...(letters.spans.length > 0 && { letters: letters.spans }),
        broadcasts: broadcasts + countBroadcasts(crossed),
        highestTimestamp: Math.max(...port.mesh.highestTimestamps),
      },
      sinksWithMail: [...new Set([...writer.sinks, ...reports.flatMap(({ sinksWithMail }) => sinksWithMail)])],
      bytes: mail.reduce((total, { start, end }) => total + end - start, sum('bytes') + letters.bytes),
      inFlightMessages,
      firstSegments: [
        ...reports.map(({ firstSegment }) => firstSegment),
        log.firstSegment,
        run.letters.segments.firstSegment,
      ],
      isProgress: this.hadRecovered || (run.hasRecovered && inFlightMessages === 0),
    };
  }
}
