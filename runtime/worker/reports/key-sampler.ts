/**
 * Estimates which keys get the most messages. It looks at a batch before it is handled, so no turn pays for it: it skips
 * a random number of bytes between samples, and passes over most batches of a busy thread with one subtraction.
 */
import type { SampledKey } from '../../protocol/messages.js';
import type { Clock } from '../../time/clock.js';
import { Frame, isMessage } from '../../transport/frame.js';

const WINDOW_MS = 1000;
const WINDOWS = 5;
const SAMPLES_PER_SECOND = 1000;
/** A key that was hit less often may be one of very many that are all equally cold. */
const MIN_SAMPLES = 12;
const REPORTED_KEYS = 20;

interface Window {
  readonly startedAt: number;
  /** By actor and key. `messages` is the estimate. It has at most `SAMPLES_PER_SECOND` entries. */
  readonly keys: Map<string, { samples: number; messages: number }>;
}

export class KeySampler {
  private readonly frame = new Frame();
  /** Oldest first. The last is open. */
  private windows: Window[];
  private windowBytes = 0;
  private windowSamples = 0;
  /** The mean distance between samples. At 0, every message is counted. */
  private gapBytes = 0;
  private bytesToSkip = 0;
  private ranking: readonly SampledKey[] | undefined = undefined;

  constructor(private readonly clock: Clock) {
    this.windows = [{ startedAt: clock.stopwatch(), keys: new Map() }];
  }

  /** `batch` has just been opened, and is left as it is. */
  sample(batch: Frame): void {
    this.windowBytes += batch.end;
    if (this.bytesToSkip >= batch.end) return void (this.bytesToSkip -= batch.end);
    this.rollIfOld();
    const frame = this.frame.open(batch.bytes, batch.end);
    while (this.bytesToSkip < frame.end - frame.next) {
      const at = frame.next + this.bytesToSkip;
      for (let start = frame.next; start <= at; start += frame.view.getInt32(start, true)) frame.next = start;
      frame.advance();
      if (isMessage(frame.kind)) this.count(frame);
      this.bytesToSkip = this.drawGap();
    }
    this.bytesToSkip -= frame.end - frame.next;
  }

  /** Ranked anew once a window, however many ask. */
  hottest(): readonly SampledKey[] {
    this.rollIfOld();
    return (this.ranking ??= this.rank());
  }

  private rank(): SampledKey[] {
    const seconds = Math.max(WINDOW_MS, this.clock.stopwatch() - this.windows[0].startedAt) / 1000;
    const sums: Window['keys'] = new Map();
    for (const { keys } of this.windows)
      for (const [id, { samples, messages }] of keys) add(sums, id, samples, messages);
    return [...sums]
      .filter(([, { samples, messages }]) => samples >= MIN_SAMPLES || messages < 1.5 * samples)
      .sort(([, a], [, b]) => b.messages - a.messages)
      .slice(0, REPORTED_KEYS)
      .map(([id, { messages }]) => ({ actor: id.charCodeAt(0), key: id.slice(1), rate: messages / seconds }));
  }

  /** A sample stands for as many messages as it was unlikely, so large messages weigh no more than small ones. */
  private count(frame: Frame): void {
    const chance = 1 - Math.exp(-(frame.next - frame.start) / this.gapBytes);
    add(this.windows.at(-1)!.keys, String.fromCharCode(frame.target) + frame.key(), 1, frame.records / chance);
    if (++this.windowSamples === SAMPLES_PER_SECOND) this.roll();
  }

  /** Exponential, so that no rhythm in the traffic can fall in step with it. */
  private drawGap(): number {
    return -Math.log(1 - Math.random()) * this.gapBytes;
  }

  private rollIfOld(): void {
    if (this.clock.stopwatch() - this.windows.at(-1)!.startedAt >= WINDOW_MS) this.roll();
  }

  private roll(): void {
    const now = this.clock.stopwatch();
    const seconds = Math.max(1, now - this.windows.at(-1)!.startedAt) / 1000;
    const fitting = this.windowBytes / seconds / SAMPLES_PER_SECOND;
    // A burst shorter than a window says little about the rate, so it widens the gap by degrees.
    this.gapBytes = Math.min(fitting, 8 * this.gapBytes + 256);
    this.bytesToSkip = this.drawGap();
    this.windows = this.windows.filter(({ startedAt }) => now - startedAt < WINDOWS * WINDOW_MS);
    this.windows.push({ startedAt: now, keys: new Map() });
    this.windowBytes = this.windowSamples = 0;
    this.ranking = undefined;
  }
}

function add(keys: Window['keys'], id: string, samples: number, messages: number): void {
  const sum = keys.get(id);
  if (!sum) return void keys.set(id, { samples, messages });
  sum.samples += samples;
  sum.messages += messages;
}
