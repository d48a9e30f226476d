/**
 * For how long each participant has been held up in all: starting, paused by backpressure, or busy with one long piece of
 * work. One that is held up just now has yet to say so. A roll call makes everyone speak.
 */
import type { Doorbell } from './doorbell.js';

/** Each participant owns a cache line: the milliseconds, and then the last roll call that it has answered. */
const LINE_BYTES = 64;
const ANSWERED = 2;

export class HoldUps {
  private readonly milliseconds: readonly Float64Array[];
  private readonly words: readonly Int32Array[];
  /** Anyone adds to it. */
  private readonly calls: Int32Array;

  static bytesFor(participants: number): number {
    return (participants + 1) * LINE_BYTES;
  }

  constructor(
    memory: SharedArrayBuffer,
    at: number,
    private readonly bells: readonly Doorbell[],
  ) {
    this.milliseconds = bells.map((_, index) => new Float64Array(memory, at + index * LINE_BYTES, 1));
    this.words = bells.map((_, index) => new Int32Array(memory, at + index * LINE_BYTES, ANSWERED + 1));
    this.calls = new Int32Array(memory, at + bells.length * LINE_BYTES, 1);
  }

  msOf(participant: number): number {
    return this.milliseconds[participant][0];
  }

  add(self: number, ms: number): void {
    this.milliseconds[self][0] += ms;
  }

  /** The number of the latest roll call, unless the participant has answered it. */
  openCallFor(self: number): number | undefined {
    const call = Atomics.load(this.calls, 0);
    return this.words[self][ANSWERED] === call ? undefined : call;
  }

  /** All its hold-ups from before the call must have been added. */
  answer(self: number, call: number): void {
    Atomics.store(this.words[self], ANSWERED, call);
    this.ringAll();
  }

  /** Returns the number of the call. Each answer rings every bell. */
  callRoll(): number {
    const call = (Atomics.add(this.calls, 0, 1) + 1) | 0;
    this.ringAll();
    return call;
  }

  isAnswered(call: number): boolean {
    return this.words.every((words) => ((Atomics.load(words, ANSWERED) - call) | 0) >= 0);
  }

  private ringAll(): void {
    for (const bell of this.bells) bell.ring();
  }
}
