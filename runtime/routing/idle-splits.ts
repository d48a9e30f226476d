/**
 * The splits of routes that have no source to watch them, and that may go idle: those of inputs and of outputs. Their
 * silence counts only while no one who could have given them a record was held up.
 */
import { Status } from '../time/watermark-merge.js';
import type { Participant } from './participant.js';
import type { RouteSplit } from './route-time.js';

/** Keeps a long hold-up from causing a busy wait. */
const MIN_RECHECK_MS = 10;

interface Silence {
  readonly split: RouteSplit;
  /** In steady time. NaN before the first check. */
  since: number;
  /** By feeder: how long it had been held up by then. */
  readonly heldMs: Float64Array;
}

export class IdleSplits {
  private readonly silences: readonly Silence[];
  private readonly feeders: readonly number[];
  private rollCall: { readonly number: number; readonly at: number } | undefined = undefined;

  constructor(
    routes: readonly { readonly split: RouteSplit }[],
    private readonly participant: Participant,
    fedBy: 'itself' | 'everyone',
  ) {
    this.feeders = fedBy === 'itself' ? [participant.self] : [...participant.mesh.bells.keys()];
    this.silences = routes
      .filter(({ split }) => split.idleAfterMs < Infinity)
      .map(({ split }) => ({ split, since: NaN, heldMs: new Float64Array(this.feeders.length) }));
  }

  /** Returns the free time at which to call it again. */
  check(): number {
    if (this.silences.length === 0) return Infinity;
    const { steppedAt: now, mesh, freeTime } = this.participant;
    const heardAt = this.takeHeardAt(now);
    let waitMs = Infinity;
    for (const silence of this.silences) {
      const { split } = silence;
      if (split.takeActivity() || Number.isNaN(silence.since)) this.restart(silence, now);
      if (split.status !== Status.active) continue;
      const heldMs = this.longestHoldUp(silence);
      const idleAt = silence.since + heldMs + split.idleAfterMs;
      if (idleAt <= heardAt) split.set(split.watermark, Status.idle);
      else if (idleAt <= now) this.rollCall ??= { number: mesh.holdUps.callRoll(), at: now };
      else waitMs = Math.min(waitMs, Math.max(idleAt - now, heldMs > 0 ? MIN_RECHECK_MS : 0));
    }
    return freeTime.now() + waitMs;
  }

  /** The time up to which every feeder has told of its hold-ups. */
  private takeHeardAt(now: number): number {
    const { rollCall } = this;
    if (this.feeders.length === 1) return now;
    if (!rollCall || !this.participant.mesh.holdUps.isAnswered(rollCall.number)) return -Infinity;
    this.rollCall = undefined;
    return rollCall.at;
  }

  private restart(silence: Silence, now: number): void {
    const { holdUps } = this.participant.mesh;
    silence.since = now;
    for (const [index, feeder] of this.feeders.entries()) silence.heldMs[index] = holdUps.msOf(feeder);
  }

  private longestHoldUp({ heldMs }: Silence): number {
    const { holdUps } = this.participant.mesh;
    return this.feeders.reduce((longest, feeder, index) => Math.max(longest, holdUps.msOf(feeder) - heldMs[index]), 0);
  }
}
