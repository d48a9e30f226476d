/** One turn of an async actor, from the call of its handler until it is committed or undone. */
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import { PrivateRow } from '../../state/private-row.js';
import type { Timeline } from '../../time/clock.js';
import { EVENT } from '../../time/timer-table.js';
import { type Frame, FROM_TIMER } from '../../transport/frame.js';
import type { Firing } from '../actor/actor-timers.js';
import { Turn } from '../turns/turn.js';
import { TurnContext } from '../turns/turn-context.js';
import { timerOf, type TurnSetting } from '../turns/turns.js';

type Outcome = { readonly result: unknown } | { readonly error: unknown };

export class AsyncTurn {
  /** Undefined while the handler is pending. */
  private outcome: Outcome | undefined = undefined;
  /** In free time. */
  private settledAt = NaN;
  private readonly row: PrivateRow;
  private readonly turn: Turn;
  private readonly listWrites: (() => void)[] = [];
  private abort: AbortController | undefined = undefined;

  /** It handles `frame` if there is one, and else `firing`. `onSettled` is called once, and maybe at once. */
  constructor(
    private readonly actor: TurnSetting,
    private readonly freeTime: Timeline,
    private readonly slot: number,
    private readonly frame: Frame | undefined,
    private readonly firing: Firing | undefined,
    /** In free time. */
    public deadline: number,
    private readonly onSettled: () => void,
  ) {
    const isEventTimer = !frame && firing!.domain === EVENT;
    const timestamp = frame ? frame.timestamp : isEventTimer ? firing!.timestamp : NaN;
    const isReleased = actor.spec.definition.order === 'event-time' && !Number.isNaN(timestamp);
    const expiryWatermark = isReleased ? actor.time.expiryWatermarkAt(timestamp) : undefined;
    this.row = new PrivateRow(actor.state, slot, timestamp, expiryWatermark);
    const turn = (this.turn = new Turn(this.row.row, actor, () => (this.abort ??= new AbortController()).signal));
    turn.slot = slot;
    turn.origin = frame ? frame.origin : isEventTimer ? FROM_TIMER : 0;
    turn.firing = frame ? undefined : firing;
  }

  start(lateBy: number, watermarkOnArrival: number): this {
    const { actor, turn, frame } = this;
    const { definition } = actor.spec;
    const handles = [...this.row.handles.named(), ...actor.threadState.deferredHandles(turn, this.listWrites)];
    const context = new TurnContext(turn, actor, handles);
    turn.lateBy = lateBy;
    turn.watermarkOnArrival = watermarkOnArrival;
    turn.frame = frame;
    const message = frame && actor.codec.read(frame);
    try {
      const result = frame
        ? actor.commands.handlers[frame.command](message, context)
        : definition.onTimer!(timerOf(this.firing!), context);
      Promise.resolve(result).then(
        (result) => this.succeed(result),
        (error: unknown) => this.settle({ error }),
      );
    } catch (error) {
      this.settle({ error });
    }
    return this;
  }

  /** Free time has stood still for that long because of the turn's own code. */
  charge(ms: number): void {
    this.deadline -= ms;
  }

  expire(): void {
    if (!this.outcome) this.timeOut();
  }

  /** Commits or undoes it. It must have settled. */
  finish(): void {
    const { actor, turn, frame, firing } = this;
    const { state } = actor;
    // A handler that keeps its thread busy can pass its deadline before any alarm rings.
    if (this.settledAt >= this.deadline && 'result' in this.outcome!) this.timeOut();
    let outcome = this.outcome!;
    try {
      if ('result' in outcome && frame?.callId) turn.reply(frame.callId, outcome.result);
    } catch (error) {
      outcome = { error };
    }
    state.enter(this.slot);
    if (!frame) actor.timers.retire(firing!);
    if ('result' in outcome) {
      this.row.apply();
      for (const write of this.listWrites) write();
      return turn.commit();
    }
    this.row.discard();
    state.commit();
    if (frame) actor.failures.ofMessage(frame, outcome.error);
    else actor.failures.ofTimer(state.table.textOf(this.slot), timerOf(firing!), outcome.error);
  }

  private succeed(result: unknown): void {
    if (this.outcome) return;
    try {
      this.turn.writes.seal();
    } catch (error) {
      return this.settle({ error });
    }
    this.settle({ result });
  }

  private timeOut(): void {
    const { name, async } = this.actor.spec;
    const error = new KeyloomError(
      'TURN_TIMEOUT',
      `A turn of actor ${show(name)} took longer than its timeout of ${async!.timeoutMs} ms, and was undone. ` +
        'Raise timeout, or pass ctx.signal to what it waits for.',
    );
    this.settle({ error });
    this.outcome = { error };
    (this.abort ??= new AbortController()).abort(error);
  }

  private settle(outcome: Outcome): void {
    if (this.outcome) return;
    this.outcome = outcome;
    this.settledAt = this.freeTime.now();
    this.row.close();
    this.onSettled();
  }
}
