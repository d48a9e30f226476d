/** One run of an async handler, from its call until it is committed or undone. */
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import { PrivateRow } from '../../state/private-row.js';
import type { Timeline } from '../../time/clock.js';
import { EVENT } from '../../time/timer-table.js';
import { type Frame, FROM_TIMER } from '../../transport/frame.js';
import { chainOf } from '../../transport/trailers.js';
import type { Firing } from '../actor/actor-timers.js';
import { Turn } from '../turns/turn.js';
import { timerOf, type TurnSetting } from '../turns/turns.js';
import { AsyncContext, type CallSource } from './async-context.js';
import type { CallDesk } from './calls/call-desk.js';
import type { CallRecord } from './calls/call-record.js';
import { type Caller, TurnCalls } from './calls/turn-calls.js';
import { TurnTime } from './calls/turn-time.js';

export type Ending = { readonly result: unknown } | { readonly error: unknown };

/** What a turn is about. It handles `frame` if there is one, and else `firing`. */
export interface Errand {
  readonly slot: number;
  readonly frame: Frame | undefined;
  readonly firing: Firing | undefined;
  readonly lateBy: number;
  /** The watermark that its message had seen when it arrived. */
  readonly watermark: number;
  /** Undefined until the turn has made a call or failed. */
  readonly record: CallRecord | undefined;
  openRecord(): CallRecord;
  /** The run has ended, or its calls need attention. */
  stir(): void;
}

export class AsyncTurn implements CallSource, Caller {
  /** Undefined while the handler is pending. */
  ending: Ending | undefined = undefined;
  /** Undefined until it makes a call. */
  calls: TurnCalls | undefined = undefined;
  readonly time: TurnTime;
  readonly turn: Turn;
  /** In free time. */
  private settledAt = NaN;
  /** What is left of its timeout, while `deadline` is Infinity. */
  private leftMs = 0;
  private readonly row: PrivateRow;
  private knownChain: string | undefined = undefined;
  private listWrites: (() => void)[] | undefined = undefined;
  private abort: AbortController | undefined = undefined;

  constructor(
    private readonly actor: TurnSetting,
    private readonly desk: CallDesk,
    private readonly freeTime: Timeline,
    private readonly errand: Errand,
    /** In free time. */
    public deadline: number,
  ) {
    const { slot, frame, firing } = errand;
    const isEventTimer = !frame && firing!.domain === EVENT;
    const timestamp = frame ? frame.timestamp : isEventTimer ? firing!.timestamp : NaN;
    const isReleased = actor.spec.definition.order === 'event-time' && !Number.isNaN(timestamp);
    const released = isReleased ? actor.time.expiryWatermarkAt(timestamp) : undefined;
    this.time = new TurnTime(actor.time, released, errand.record?.time);
    this.row = new PrivateRow(actor.state, slot, timestamp, this.time);
    const turn = (this.turn = new Turn(this.row.row, actor, () => (this.abort ??= new AbortController()).signal));
    turn.slot = slot;
    turn.origin = frame ? frame.origin : isEventTimer ? FROM_TIMER : 0;
    turn.firing = frame ? undefined : firing;
    turn.lateBy = errand.lateBy;
    turn.watermarkOnArrival = errand.watermark;
    turn.frame = frame;
  }

  start(): void {
    const { actor, turn } = this;
    const { frame, firing } = this.errand;
    const context = new AsyncContext(turn, actor, this.makeHandles(), this);
    if (frame) frame.at = frame.valueAt;
    const message = frame && actor.codec.read(frame);
    try {
      const result = frame
        ? actor.commands.handlers[frame.command](message, context)
        : actor.spec.definition.onTimer!(timerOf(firing!), context);
      Promise.resolve(result).then(
        (result) => this.succeed(result),
        (error: unknown) => this.settle({ error }),
      );
    } catch (error) {
      this.settle({ error });
    }
    this.time.endOpening();
  }

  openCalls(): TurnCalls {
    return (this.calls ??= new TurnCalls(this.errand.openRecord(), this.desk, this));
  }

  get actorName(): string {
    return this.actor.spec.name;
  }

  get chain(): string {
    return (this.knownChain ??= chainOf(this.errand.frame));
  }

  get stepTimeoutMs(): number {
    return this.actor.spec.async!.timeoutMs;
  }

  stir(): void {
    this.errand.stir();
  }

  interrupt(error: Error): void {
    this.settle({ error });
    this.ending = { error };
    (this.abort ??= new AbortController()).abort(error);
  }

  /** Free time has stood still for that long because of the turn's own code. */
  charge(ms: number): void {
    this.deadline -= ms;
  }

  /** Time in which it waits for a call does not count toward its timeout. */
  setWaiting(isWaiting: boolean): void {
    if (isWaiting === (this.deadline === Infinity)) return;
    const now = this.freeTime.now();
    if (isWaiting) this.leftMs = this.deadline - now;
    this.deadline = isWaiting ? Infinity : now + this.leftMs;
  }

  expire(): void {
    if (!this.ending && !this.calls?.waitsFor) this.timeOut();
  }

  /** Says how it has ended, once the reply is written and `check` has passed the result. It must have settled. */
  conclude(check: ((result: unknown) => void) | undefined): Ending {
    const { frame } = this.errand;
    // A handler that keeps its thread busy can pass its deadline before any alarm rings.
    if (this.settledAt >= this.deadline && 'result' in this.ending!) this.timeOut();
    const ending = this.ending!;
    try {
      if ('error' in ending) return ending;
      if (frame?.callId) this.turn.reply(frame, ending.result);
      check?.(ending.result);
      return ending;
    } catch (error) {
      return { error };
    }
  }

  /** The key's row must be open, and this closes it. */
  commit(): void {
    this.row.apply();
    if (this.listWrites) for (const write of this.listWrites) write();
    this.turn.commit();
  }

  undo(): void {
    this.row.discard();
  }

  /** It runs for every turn, so it makes no arrays on the way. */
  private makeHandles(): Record<string, unknown> {
    const { threadState } = this.actor;
    const handles = this.row.handles.byName();
    if (threadState.lists.length + threadState.maps.length === 0) return handles;
    return { ...handles, ...Object.fromEntries(threadState.deferredHandles(this.turn, (this.listWrites = []))) };
  }

  private succeed(result: unknown): void {
    if (this.ending) return;
    try {
      this.turn.writes.seal();
    } catch (error) {
      return this.settle({ error });
    }
    this.settle({ result });
  }

  private timeOut(): void {
    const { name, async } = this.actor.spec;
    this.interrupt(
      this.calls?.missedCall ??
        new KeyloomError(
          'TURN_TIMEOUT',
          `A turn of actor ${show(name)} took longer than its timeout of ${async!.timeoutMs} ms, and was undone. ` +
            'Raise timeout, or pass ctx.signal to what it waits for.',
        ),
    );
  }

  private settle(ending: Ending): void {
    if (this.ending) return;
    this.ending = ending;
    this.settledAt = this.freeTime.now();
    this.row.close();
    this.errand.stir();
  }
}
