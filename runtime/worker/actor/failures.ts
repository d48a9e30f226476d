/** What follows a turn of one actor that has thrown and been undone: a rejected ask, a dead letter, or the end. */
import type { ActorSpec } from '../../../actors/actor.js';
import { KeyloomError, messageOf, show } from '../../../actors/checks/errors.js';
import { BuiltIn, type CommandTable } from '../../../actors/commands.js';
import type { Timer } from '../../../actors/context.js';
import type { Redelivery, Ticket } from '../../../actors/output.js';
import { recordError } from '../../codec/stored/error-record.js';
import { type Mishap, retryOf } from '../../routing/dead-letter.js';
import type { Outputs } from '../../routing/outputs.js';
import type { Participant } from '../../routing/participant.js';
import { BARE, type Frame, Kind } from '../../transport/frame.js';
import { ticketOf } from '../../transport/trailers.js';
import type { Outlet } from './outlet.js';

export class Failures {
  constructor(
    private readonly spec: ActorSpec,
    private readonly outputs: Outputs,
    private readonly outlet: Outlet,
    private readonly participant: Participant,
  ) {}

  /** `turn` names the record that the turn has left, if any. */
  ofMessage(frame: Frame, error: unknown, turn?: string): void {
    // Failing on mail for a command that is gone would fail every start.
    this.reject(frame, error, this.isFatal && this.commandsOf(frame).runsAppCode(frame.command), turn);
  }

  /** For a message that gets no turn. */
  refuse(frame: Frame, error: unknown): void {
    this.reject(frame, error, false, undefined);
  }

  ofTimer(key: string, timer: Timer, error: unknown, turn?: string): void {
    const retry = withTicket(retryOf(BARE), undefined, turn);
    this.report({ kind: 'timer', key, message: timer, retry }, error, 0, this.isFatal);
  }

  /** Whether a failure leaves a dead letter that can be retried. `frame` is undefined for a timer. */
  keepsLetter(frame: Frame | undefined): boolean {
    return this.participant.traits.keepLettersMs > 0 && (!frame || this.makesLetter(frame));
  }

  /** For what a turn could not emit. The turn goes on. */
  ofResult(key: string, result: unknown, error: unknown, origin: number): void {
    this.report({ kind: 'record', key, message: result }, error, origin, this.isFatal);
  }

  ofBroadcast(frame: Frame, error: unknown): void {
    this.report(
      { kind: 'broadcast', key: undefined, message: this.messageIn(frame), retry: retryOf(frame) },
      error,
      frame.origin,
      this.isFatal,
    );
  }

  /** Removes the letters that are kept for the key. */
  forgetKey(key: string): void {
    this.outputs.keptLetters.forgetKey(this.spec.name, key, this.outputs.epoch);
  }

  private reject(frame: Frame, error: unknown, isFatal: boolean, turn: string | undefined): void {
    if (frame.callId !== 0) this.outlet.replyNow(frame, recordError(error, this.participant.codec.stored), true);
    if (!isFatal && !this.makesLetter(frame)) return;
    // The key may have given its slot back.
    frame.slot = -1;
    const command = this.commandsOf(frame).names[frame.command];
    const ticket = frame.kind === Kind.ticketed ? ticketOf(frame) : undefined;
    const message = this.messageIn(frame);
    if (command === BuiltIn.timer) return this.ofTimer(frame.key(), message as Timer, error, turn ?? ticket?.turn);
    const retry = withTicket(retryOf(frame), ticket, turn);
    this.report({ kind: 'message', key: frame.key(), command, message, retry }, error, frame.origin, isFatal);
  }

  private makesLetter(frame: Frame): boolean {
    return frame.callId === 0 || this.commandsOf(frame).isGone(frame.command);
  }

  private commandsOf({ target }: Frame): CommandTable {
    return this.participant.graph.commands[target];
  }

  private get isFatal(): boolean {
    return this.spec.definition.onError === 'fail';
  }

  /** Decoded again, since the handler may have changed its copy. */
  private messageIn(frame: Frame): unknown {
    frame.at = frame.valueAt;
    return this.participant.codec.read(frame);
  }

  /** If it `isFatal` it throws, which ends the worker. */
  private report(mishap: Omit<Mishap, 'from'>, error: unknown, origin: number, isFatal: boolean): void {
    const { name } = this.spec;
    if (isFatal) {
      const { key } = mishap;
      const where = key === undefined ? 'in a broadcast' : `for key ${show(key)}`;
      const text = `Actor ${show(name)} threw ${where}, and has onError: 'fail': ${messageOf(error)}`;
      throw new KeyloomError('ACTOR_FAILED', text, { cause: error });
    }
    this.outputs.reportDeadLetter({ ...mishap, from: name }, 'actor', error, origin);
  }
}

function withTicket(retry: Redelivery, ticket: Ticket | undefined, turn: string | undefined): Redelivery {
  if (turn !== undefined) return { ...retry, ticket: { ...ticket, turn } };
  return ticket ? { ...retry, ticket } : retry;
}
