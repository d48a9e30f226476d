/** Runs the turns of a synchronous actor, straight on its state, with one context for them all. */
import type { AnyDefinition } from '../../../actors/actor.js';
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import type { Timer } from '../../../actors/context.js';
import { cloneOf } from '../../codec/generate.js';
import { type Domain, EVENT } from '../../time/timer-table.js';
import { type Frame, FROM_TIMER } from '../../transport/frame.js';
import type { Firing } from '../actor/actor-timers.js';
import { isThenable } from '../actor/thenable.js';
import type { Admission } from '../actor/tickets.js';
import { RELEASE_TAG } from '../actor/waiting-mail.js';
import { Turn } from './turn.js';
import { TurnContext } from './turn-context.js';
import { type Outcomes, type TurnLoop, turnLoop } from './turn-loop.js';
import { firingOf, timerOf, type Turns, type TurnSetting } from './turns.js';

export class SyncTurns implements Turns, Outcomes {
  /** `receive` for many messages. */
  readonly receiveAll: TurnLoop;
  private readonly turn: Turn;
  private readonly context: TurnContext;
  private readonly definition: AnyDefinition;

  constructor(private readonly actor: TurnSetting) {
    const { state, threadState, spec } = actor;
    const { signal } = new AbortController();
    this.definition = spec.definition;
    this.turn = new Turn(state.row, actor, () => signal);
    this.context = new TurnContext(this.turn, actor, {
      ...state.handles.byName(),
      ...Object.fromEntries(threadState.handles(this.turn)),
    });
    this.receiveAll = cloneOf(turnLoop)(actor, this.turn, this.context, this);
  }

  get savedMessages(): number {
    return this.turn.savedMessages;
  }

  receive(frame: Frame, slot: number, lateBy: number): void {
    const { actor, turn } = this;
    const message = actor.codec.read(frame);
    turn.frame = frame;
    this.begin(slot, frame.timestamp, lateBy, frame.origin);
    try {
      this.answer(frame, actor.commands.handlers[frame.command](message, this.context));
      turn.writes.seal();
    } catch (error) {
      return this.fail(frame, error);
    }
    turn.commit();
  }

  /** `receive` for a message with a ticket. */
  receiveAdmitted(frame: Frame, slot: number, lateBy: number, admission: Admission): void {
    const { actor, turn } = this;
    const message = actor.codec.read(frame);
    let reply: Uint8Array | undefined;
    turn.frame = frame;
    this.begin(slot, frame.timestamp, lateBy, frame.origin);
    try {
      const result = actor.commands.handlers[frame.command](message, this.context);
      this.answer(frame, result);
      reply = actor.tickets.encode(admission, result);
      turn.writes.seal();
    } catch (error) {
      return this.fail(frame, error);
    }
    turn.commit();
    actor.tickets.succeed(frame, admission, reply);
  }

  /** Puts a message on the `late` output, without running the handler. */
  reportLate(frame: Frame, slot: number, lateBy: number): void {
    const { turn } = this;
    turn.frame = frame;
    this.begin(slot, frame.timestamp, lateBy, frame.origin);
    try {
      turn.reportLate();
    } catch (error) {
      return this.fail(frame, error);
    }
    turn.commit();
  }

  /** Messages that wait for the timer's timestamp run first, one each time that it is taken. */
  fire(timer: number, domain: Domain): void {
    const { state, time, waiting, trail } = this.actor;
    const slot = state.timers.slotOf(timer);
    trail.showKey(state.table.keyOf(slot));
    const firing = firingOf(state.timers, timer, domain);
    if (domain !== EVENT || !waiting) return this.runTimer(slot, firing);
    const frame = waiting.first(slot, firing.timestamp);
    time.release(firing.timestamp);
    if (frame) {
      state.timers.putBack(timer);
      state.pin(slot);
      this.receive(frame, slot, 0);
      waiting.removeFirst(slot, firing.timestamp);
      state.unpin(slot);
    } else this.runTimer(slot, firing);
    time.release(-Infinity);
  }

  answer(frame: Frame, result: unknown): void {
    if (isThenable(result)) {
      const command = this.actor.commands.names[frame.command];
      throw this.unexpectedPromise(command === undefined ? 'receive' : `Command ${show(command)}`, result);
    }
    if (frame.callId !== 0) this.turn.reply(frame, result);
  }

  fail(frame: Frame, error: unknown): void {
    this.turn.abandon();
    this.actor.state.rollback();
    this.actor.failures.ofMessage(frame, error);
  }

  private runTimer(slot: number, firing: Firing): void {
    const { actor, turn } = this;
    const isEventTime = firing.domain === EVENT;
    this.begin(slot, isEventTime ? firing.timestamp : NaN, 0, isEventTime ? FROM_TIMER : 0);
    turn.firing = firing;
    actor.timers.retire(firing);
    try {
      const result = firing.tag === RELEASE_TAG ? undefined : this.definition.onTimer!(timerOf(firing), this.context);
      if (isThenable(result)) throw this.unexpectedPromise('onTimer', result);
      turn.writes.seal();
    } catch (error) {
      const { key } = turn;
      const fallbacks = actor.spec.windowing?.afterFailure ?? [];
      actor.state.pin(slot);
      turn.abandon();
      actor.state.rollback();
      fallbacks.some((fallback) => this.tryFallback(slot, firing, fallback));
      actor.state.unpin(slot);
      turn.firing = undefined;
      return actor.failures.ofTimer(key, timerOf(firing), error);
    }
    turn.commit();
    turn.firing = undefined;
  }

  /** Returns whether it succeeded. The timer's own failure is the one that is reported. */
  private tryFallback(slot: number, firing: Firing, fallback: (timer: Timer, context: never) => void): boolean {
    const { turn } = this;
    this.begin(slot, NaN, 0, 0);
    try {
      fallback(timerOf(firing), this.context as never);
      turn.writes.seal();
    } catch {
      turn.abandon();
      this.actor.state.rollback();
      return false;
    }
    turn.commit();
    return true;
  }

  private begin(slot: number, timestamp: number, lateBy: number, origin: number): void {
    const { turn } = this;
    const { state, time } = this.actor;
    turn.slot = slot;
    turn.knownKey = undefined;
    turn.lateBy = lateBy;
    turn.origin = origin;
    time.forgetNow();
    state.row.timestamp = timestamp;
    state.enter(slot);
  }

  private unexpectedPromise(handler: string, promise: PromiseLike<unknown>): KeyloomError {
    // Its context is about to close, so it will most likely reject, and must not take the thread down.
    promise.then(undefined, () => {});
    return new KeyloomError(
      'NOT_ASYNC',
      `${handler} of actor ${show(this.actor.spec.name)} returned a promise. Give the actor async: true, or declare the handler async.`,
    );
  }
}
