/** Gathers the figures of one stretch of load: in all, and moment by moment. */
import { messageOf } from '../../actors/checks/errors.js';
import type { CheckpointInfo } from '../host/checkpoints/coordinator.js';
import { Histogram } from './histogram.js';
import type { Latency, LoadRun, Moment } from './results.js';
import type { Listener } from './traffic/sender.js';

interface Slice {
  readonly latency: Histogram;
  handled: number;
  rssBytes?: number;
  checkpointMs?: number;
}

const SLICES = 60;
const MIN_SLICE_MS = 100;
/** Messages that were never sent are recorded in this many even parts. */
const UNSENT_PARTS = 1000;
const CURVE_POINTS_PER_NINE = 8;

export class Recorder implements Listener {
  failed = 0;
  firstError: string | undefined = undefined;
  readonly memory = { rssBytes: 0, heapBytes: 0 };
  private samples = 0;
  private readonly latencies = new Histogram();
  private readonly checkpointTimes = new Histogram();
  private maxCheckpointBytes = 0;
  private readonly slices: Slice[] = [];
  private readonly sliceMs: number;

  constructor(
    readonly startedAt: number,
    durationMs: number,
  ) {
    this.sliceMs = Math.max(MIN_SLICE_MS, durationMs / SLICES);
  }

  get latency(): Latency | undefined {
    const { latencies, samples } = this;
    if (latencies.count === 0) return undefined;
    const nines = Math.max(1, Math.log10(latencies.count));
    const curve = Array.from(
      { length: Math.floor((nines - Math.log10(2)) * CURVE_POINTS_PER_NINE) + 1 },
      (_, point) => {
        const share = 1 - 0.5 * 10 ** (-point / CURVE_POINTS_PER_NINE);
        return { share, ms: latencies.quantile(share) };
      },
    );
    const [p50Ms, p99Ms, p999Ms] = [0.5, 0.99, 0.999].map((share) => latencies.quantile(share));
    return { samples, p50Ms, p99Ms, p999Ms, maxMs: latencies.maxMs, curve };
  }

  get checkpoints(): LoadRun['checkpoints'] {
    const { count, maxMs } = this.checkpointTimes;
    if (count === 0) return undefined;
    return { count, p50Ms: this.checkpointTimes.quantile(0.5), maxMs, maxBytes: this.maxCheckpointBytes };
  }

  /** The scrap of a slice at the end is left out, as its rate would be mostly chance. */
  timeline(elapsedMs: number): Moment[] {
    const { sliceMs } = this;
    return Array.from({ length: Math.max(1, Math.round(elapsedMs / sliceMs)) }, (_, index) => {
      const { handled, latency, rssBytes, checkpointMs } = this.slice(index);
      const atMs = Math.min(elapsedMs, (index + 1) * sliceMs);
      const throughput = (Math.max(0, handled) * 1000) / (atMs - index * sliceMs);
      return {
        atMs,
        throughput,
        p99Ms: latency.count > 0 ? latency.quantile(0.99) : undefined,
        rssBytes,
        checkpointMs,
      };
    });
  }

  onHandled(weight: number, now: number, dueAt: number | undefined): void {
    this.sliceAt(now).handled += weight;
    if (dueAt === undefined) return;
    this.samples++;
    this.addLatency(dueAt, now, weight);
  }

  onRejected(error: unknown): void {
    this.failed++;
    this.firstError ??= messageOf(error);
  }

  /** Its message counts as handled too, which this takes back. */
  onDeadLetter(error: unknown, now: number): void {
    this.onRejected(error);
    this.sliceAt(now).handled--;
  }

  /** They were due evenly between two times, and would have had their turns after `now` at the earliest. */
  onUnsent(count: number, firstDueAt: number, lastDueAt: number, now: number): void {
    const parts = Math.min(count, UNSENT_PARTS);
    for (let part = 0; part < parts; part++)
      this.addLatency(firstDueAt + ((lastDueAt - firstDueAt) * part) / parts, now, count / parts);
  }

  onCheckpoint({ durationMs, bytes }: CheckpointInfo, now: number): void {
    const slice = this.sliceAt(now);
    slice.checkpointMs = Math.max(slice.checkpointMs ?? 0, durationMs);
    this.checkpointTimes.add(durationMs, 1);
    this.maxCheckpointBytes = Math.max(this.maxCheckpointBytes, bytes);
  }

  onMemory(rssBytes: number, heapBytes: number, now: number): void {
    const slice = this.sliceAt(now);
    slice.rssBytes = Math.max(slice.rssBytes ?? 0, rssBytes);
    this.memory.rssBytes = Math.max(this.memory.rssBytes, rssBytes);
    this.memory.heapBytes = Math.max(this.memory.heapBytes, heapBytes);
  }

  private addLatency(dueAt: number, now: number, weight: number): void {
    this.latencies.add(now - dueAt, weight);
    this.sliceAt(dueAt).latency.add(now - dueAt, weight);
  }

  private sliceAt(time: number): Slice {
    return this.slice(Math.floor((time - this.startedAt) / this.sliceMs));
  }

  private slice(index: number): Slice {
    return (this.slices[index] ??= { latency: new Histogram(), handled: 0 });
  }
}
