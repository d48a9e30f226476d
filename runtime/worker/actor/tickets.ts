/** Decides what becomes of a message that may have had a turn before, and remembers how its turn ends. */
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import type { CommandTable } from '../../../actors/commands.js';
import type { Ticket } from '../../../actors/output.js';
import { fingerprintOf } from '../../codec/fingerprint.js';
import type { WireCodec } from '../../codec/wire/wire-codec.js';
import type { Frame } from '../../transport/frame.js';
import { ticketOf } from '../../transport/trailers.js';
import type { Failures } from './failures.js';
import type { Outlet } from './outlet.js';
import type { Remembered } from './remembered.js';

/** Leave for a turn. */
export interface Admission extends Ticket {
  /** The fingerprint of the command and message, if there is an `idempotencyKey`. */
  readonly request: string;
}

export class Tickets {
  constructor(
    private readonly actor: string,
    private readonly commands: CommandTable,
    readonly remembered: Remembered,
    private readonly outlet: Outlet,
    private readonly failures: Failures,
    private readonly codec: WireCodec,
  ) {}

  /** It changes nothing, and leaves the frame at its value. */
  read(frame: Frame): Admission {
    const ticket = ticketOf(frame);
    if (ticket.idempotencyKey === undefined) return { ...ticket, request: '' };
    frame.at = frame.valueAt;
    const request = fingerprintOf([this.commands.names[frame.command], this.codec.read(frame)]);
    frame.at = frame.valueAt;
    return { ...ticket, request };
  }

  /** Undefined if the message needs no turn, and has been answered. */
  admit(frame: Frame): Admission | undefined {
    const admission = this.read(frame);
    const { idempotencyKey } = admission;
    const memory = idempotencyKey === undefined ? undefined : this.remembered.recall(frame, idempotencyKey);
    if (!memory) return admission;
    const [request, outcome] = memory;
    if (request !== admission.request) this.failures.refuse(frame, this.conflict(frame, idempotencyKey!));
    else if (typeof outcome === 'string') return { ...admission, turn: outcome };
    else if (frame.callId !== 0) this.replyAgain(frame, outcome);
    return undefined;
  }

  /** What `succeed` needs of a turn's result. It throws if that cannot be stored, so call it before the turn commits. */
  encode({ idempotencyKey }: Admission, result: unknown): Uint8Array | undefined {
    return idempotencyKey === undefined ? undefined : this.codec.stored.encode(result, 'reply');
  }

  succeed(frame: Frame, { idempotencyKey, request }: Admission, reply: Uint8Array | undefined): void {
    if (reply) this.remembered.remember(frame, idempotencyKey!, [request, reply]);
  }

  /** The record of `turn` has been put away. */
  fail(frame: Frame, { idempotencyKey, request }: Admission, turn: string): void {
    if (idempotencyKey !== undefined) this.remembered.remember(frame, idempotencyKey, [request, turn]);
  }

  /** The app may have dropped a class of the reply since. */
  private replyAgain(frame: Frame, reply: Uint8Array): void {
    try {
      this.outlet.replyNow(frame, this.codec.stored.decode(reply), false);
    } catch (error) {
      this.failures.refuse(frame, error);
    }
  }

  private conflict(frame: Frame, idempotencyKey: string): KeyloomError {
    return new KeyloomError(
      'IDEMPOTENCY_CONFLICT',
      `Key ${show(frame.key())} of actor ${show(this.actor)} has had the idempotencyKey ${show(idempotencyKey)} ` +
        'with another command or message. Give each request an idempotencyKey of its own.',
    );
  }
}
