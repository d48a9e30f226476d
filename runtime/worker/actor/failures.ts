/** What follows a turn of one actor that has thrown and been undone: a rejected ask, a dead letter, or the end. */
import type { ActorSpec } from '../../../actors/actor.js';
import { KeyloomError, messageOf, show } from '../../../actors/checks/errors.js';
import type { Timer } from '../../../actors/context.js';
import type { DeadLetter } from '../../../actors/output.js';
import { recordError } from '../../codec/stored/error-record.js';
import type { Outputs } from '../../routing/outputs.js';
import type { Participant } from '../../routing/participant.js';
import { Envelope, type Frame, Kind } from '../../transport/frame.js';

export class Failures {
  constructor(
    private readonly spec: ActorSpec,
    private readonly outputs: Outputs,
    private readonly participant: Participant,
  ) {}

  ofMessage(frame: Frame, error: unknown): void {
    const { mailer, mesh, codec } = this.participant;
    if (frame.callId !== 0) {
      const envelope = new Envelope().set(this.outputs.epoch, 0, 0, frame.callId);
      mailer.post(mesh.host, Kind.reply, 1, recordError(error, codec.stored), envelope);
      if (this.spec.definition.onError !== 'fail') return;
    }
    // The key may have given its slot back.
    frame.slot = -1;
    this.report('message', frame.key(), this.messageIn(frame), error, frame.origin);
  }

  ofTimer(key: string, timer: Timer, error: unknown): void {
    this.report('timer', key, timer, error, 0);
  }

  ofBroadcast(frame: Frame, error: unknown): void {
    this.report('broadcast', undefined, this.messageIn(frame), error, frame.origin);
  }

  /** Decoded again, since the handler may have changed its copy. */
  private messageIn(frame: Frame): unknown {
    frame.at = frame.valueAt;
    return this.participant.codec.read(frame);
  }

  /** With `onError: 'fail'` it throws, which ends the worker. */
  private report(
    kind: DeadLetter['kind'],
    key: string | undefined,
    message: unknown,
    error: unknown,
    origin: number,
  ): void {
    const { name, definition } = this.spec;
    if (definition.onError === 'fail') {
      const where = key === undefined ? 'in a broadcast' : `for key ${show(key)}`;
      const text = `Actor ${show(name)} threw ${where}, and has onError: 'fail': ${messageOf(error)}`;
      throw new KeyloomError('ACTOR_FAILED', text, { cause: error });
    }
    this.outputs.reportDeadLetter({ kind, from: name, key, message }, 'actor', error, origin);
  }
}
