/** One run of a handler: what it is about, and the effects that wait for it to succeed. */
import type { ActorSpec } from '../../../actors/actor.js';
import { checkTimestamp } from '../../../actors/checks/duration.js';
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import { badOption } from '../../../actors/checks/options.js';
import { ByteWriter } from '../../codec/bytes.js';
import { checkNameLength } from '../../codec/key.js';
import { HeldEmits } from '../../routing/held-emits.js';
import { pushWithRoom } from '../../state/collections/heap-room.js';
import type { ThreadAccess } from '../../state/handles/thread-access.js';
import type { KeyedState } from '../../state/keyed-state.js';
import type { Row } from '../../state/rows/row.js';
import type { Writes } from '../../state/rows/writes.js';
import { isRepeating } from '../../time/repeating.js';
import type { Domain } from '../../time/timer-table.js';
import { Envelope, type Frame, FROM_TIMER } from '../../transport/frame.js';
import type { ActorTimers, Firing, TimerChange, TimerSetter } from '../actor/actor-timers.js';
import type { Outlet } from '../actor/outlet.js';

/** What the effects of a turn go to. */
export interface TurnTargets {
  readonly spec: ActorSpec;
  readonly state: KeyedState;
  readonly timers: ActorTimers;
  readonly outlet: Outlet;
}

/** A synchronous actor reuses one for all its turns. An async turn has its own. */
export class Turn implements ThreadAccess, TimerSetter {
  readonly mayBroadcast = false;
  slot = 0;
  lateBy = 0;
  origin = 0;
  /** Undefined in a turn for a message. */
  firing: Firing | undefined = undefined;
  /** Undefined until someone needs it. */
  knownKey: string | undefined = undefined;
  /** In a turn for a message. Keeping the message itself here would cost a write barrier each turn. */
  frame: Frame | undefined = undefined;
  /** The watermark that its message had seen when it arrived. */
  watermarkOnArrival = -Infinity;
  /** How many more records than one the parts of all its turns have stood for. */
  savedMessages = 0;
  /** Whether any of the five below holds something. */
  hasEffects = false;
  /** Its first emits, while it has no frames. */
  private readonly held: HeldEmits | undefined;
  /** Emits, sends and the reply, as frames. */
  private readonly effects = new ByteWriter(0);
  private readonly timerChanges: TimerChange[] = [];
  private readonly undos: (() => void)[] = [];
  private lateReports = 0;
  private readonly envelope = new Envelope();

  constructor(
    readonly row: Row,
    private readonly targets: TurnTargets,
    private readonly makeSignal: () => AbortSignal,
  ) {
    // Many async turns may be pending, and frames take less room.
    this.held = row.isPrivate ? undefined : new HeldEmits();
  }

  get key(): string {
    this.checkOpen();
    return (this.knownKey ??= this.targets.state.table.textOf(this.slot));
  }

  get timestamp(): number {
    return this.row.timestamp;
  }

  get writes(): Writes {
    return this.row.writes;
  }

  get signal(): AbortSignal {
    return this.makeSignal();
  }

  checkOpen(): void {
    this.row.checkOpen();
  }

  onRollback(undo: () => void): void {
    pushWithRoom(this.undos, undo);
    this.hasEffects = true;
  }

  emit(output: number, value: unknown): void {
    this.checkOpen();
    const { held, effects, lateBy } = this;
    const { outlet } = this.targets;
    const { timestamp } = this.row;
    if (!held || effects.at > 0 || !outlet.holdEmit(held, output, value, timestamp, lateBy)) {
      outlet.writeEmit(effects, output, value, this.envelope.set(timestamp, lateBy, this.origin));
    }
    this.hasEffects = true;
  }

  /** How late the message is will be judged by the receiver's watermark. */
  send(recipient: unknown, key: unknown, message: unknown): void {
    this.checkOpen();
    const envelope = this.envelope.set(this.row.timestamp, 0, this.origin);
    this.targets.outlet.writeSend(this.effects, recipient, key, message, envelope);
    this.hasEffects = true;
  }

  reply(ask: Frame, result: unknown): void {
    this.targets.outlet.writeReply(this.effects, ask, result, false);
    this.hasEffects = true;
  }

  reportLate(): void {
    if (this.firing)
      throw new KeyloomError(
        'NO_MESSAGE',
        'reportLate() reports a message, so call it in receive or a command, and not in onTimer.',
      );
    const envelope = this.envelope.set(this.row.timestamp, this.lateBy, this.origin);
    this.targets.outlet.writeLate(this.effects, this.key, this.frame!, envelope);
    this.hasEffects = true;
    this.lateReports++;
  }

  changeTimer(isSet: boolean, domain: Domain, timestamp: number, tag: string | undefined): void {
    this.checkTimer(isSet, tag);
    this.addTimerChange({ isSet, domain, timestamp: checkTimestamp("A timer's timestamp", timestamp), tag });
  }

  checkTimer(isSet: boolean, tag: string | undefined): void {
    this.checkOpen();
    const { definition, name } = this.targets.spec;
    if (isSet && !definition.onTimer) {
      throw new KeyloomError(
        'NO_HANDLER',
        `Actor ${show(name)} registered a timer that nothing would handle. Give it an onTimer.`,
      );
    }
    if (tag !== undefined) {
      if (typeof tag !== 'string') throw badOption('The tag of a timer', 'a string', tag);
      if (isRepeating(tag)) throw badOption('The tag of a timer', 'text that does not begin with U+FFFF', tag);
      checkNameLength('A timer tag', tag);
    }
  }

  addTimerChange(change: TimerChange): void {
    this.timerChanges.push(change);
    this.hasEffects = true;
  }

  get changedTimers(): readonly TimerChange[] {
    return this.timerChanges;
  }

  get isFromTimer(): boolean {
    return (this.origin & FROM_TIMER) !== 0;
  }

  /** It has succeeded: closes the key's open row, and makes its effects visible. */
  commit(): void {
    const { state, timers, outlet } = this.targets;
    if (!this.hasEffects) return state.commit();
    const { held, timerChanges } = this;
    const key = this.firing ? undefined : state.table.keptTextOf(this.slot);
    // Before the key can give its slot back.
    const emitter = outlet.needsKeys ? state.table.textOf(this.slot) : undefined;
    if (timerChanges.length > 0) timers.apply(timerChanges, this);
    state.commit();
    if (held && held.count > 0) outlet.dispatchHeld(held, this.origin, key, this.frame, emitter);
    if (this.effects.at > 0) outlet.dispatch(this.effects, this.lateReports, emitter);
    this.reset();
  }

  /** Undoes what it has done to the thread's state, and drops its other effects. */
  abandon(): void {
    while (this.undos.length > 0) this.undos.pop()!();
    this.reset();
  }

  private reset(): void {
    const { effects, timerChanges, undos } = this;
    if (effects.capacity > 2 ** 20) effects.discard(effects.at);
    effects.at = 0;
    this.held?.clear();
    while (timerChanges.length > 0) timerChanges.pop();
    while (undos.length > 0) undos.pop();
    this.lateReports = 0;
    this.hasEffects = false;
  }
}
