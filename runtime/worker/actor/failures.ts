/** What follows a turn of one actor that has thrown and been undone: a rejected ask, a dead letter, or the end. */
import type { ActorSpec } from '../../../actors/actor.js';
import { KeyloomError, messageOf, show } from '../../../actors/checks/errors.js';
import { BuiltIn } from '../../../actors/commands.js';
import type { Timer } from '../../../actors/context.js';
import { recordError } from '../../codec/stored/error-record.js';
import { type Mishap, retryOf } from '../../routing/dead-letter.js';
import type { Outputs } from '../../routing/outputs.js';
import type { Participant } from '../../routing/participant.js';
import { BARE, Envelope, type Frame, Kind } from '../../transport/frame.js';

export class Failures {
  constructor(
    private readonly spec: ActorSpec,
    private readonly outputs: Outputs,
    private readonly participant: Participant,
  ) {}

  ofMessage(frame: Frame, error: unknown): void {
    const { mailer, mesh, codec, graph } = this.participant;
    const commands = graph.commands[frame.target];
    // Failing on mail for a command that is gone would fail every start.
    const isFatal = this.isFatal && commands.runsAppCode(frame.command);
    if (frame.callId !== 0) {
      const envelope = new Envelope().set(this.outputs.epoch, 0, 0, frame.callId);
      mailer.post(mesh.host, Kind.reply, 1, recordError(error, codec.stored), envelope);
      if (!isFatal) return;
    }
    // The key may have given its slot back.
    frame.slot = -1;
    const command = commands.names[frame.command];
    if (command === BuiltIn.timer) return this.ofTimer(frame.key(), this.messageIn(frame) as Timer, error);
    this.report(
      { kind: 'message', key: frame.key(), command, message: this.messageIn(frame), retry: retryOf(frame) },
      error,
      frame.origin,
      isFatal,
    );
  }

  ofTimer(key: string, timer: Timer, error: unknown): void {
    this.report({ kind: 'timer', key, message: timer, retry: retryOf(BARE) }, error, 0, this.isFatal);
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
