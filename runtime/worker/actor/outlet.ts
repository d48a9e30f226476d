/** All that leaves the turns of one actor on one thread: emits, sends and replies. */
import type { ActorSpec } from '../../../actors/actor.js';
import { show } from '../../../actors/checks/errors.js';
import { actorAt } from '../../../actors/commands.js';
import { ByteWriter } from '../../codec/bytes.js';
import { KeyBuffer } from '../../codec/key.js';
import type { HeldEmits } from '../../routing/held-emits.js';
import type { OutputRoute, Outputs } from '../../routing/outputs.js';
import type { Participant } from '../../routing/participant.js';
import { BARE, Envelope, type Frame, Kind } from '../../transport/frame.js';
import { Answered, Asker, FROM_TURN } from '../../transport/trailers.js';

export class Outlet {
  /** The outputs that it has declared. */
  readonly named: readonly (readonly [name: string, output: number])[];
  sentBytes = 0;
  late = 0;
  private readonly lateOutput: number;
  private readonly detailed: Int32Array;
  private readonly key = new KeyBuffer();
  private readonly envelope = new Envelope();
  private readonly scratch = new ByteWriter(256);
  private lastRecipient: unknown = undefined;
  private lastAddress = -1;

  constructor(
    private readonly index: number,
    private readonly spec: ActorSpec,
    private readonly outputs: Outputs,
    private readonly participant: Participant,
  ) {
    const { graph } = participant;
    this.named = Object.entries(spec.outputs).map(([name, { id }]) => [name, graph.outputs.indexOf(id)]);
    this.detailed = participant.mesh.detailed;
    this.lateOutput = graph.outputs.indexOf(spec.late.id);
  }

  /** The routes that start at its outputs. */
  get routes(): OutputRoute[] {
    const outputs = [...this.named.map(([, output]) => output), this.lateOutput];
    return outputs.flatMap((output) => this.outputs.routes[output]);
  }

  /** Returns false, having done nothing, if the value must be a frame. */
  holdEmit(held: HeldEmits, output: number, value: unknown, timestamp: number, lateBy: number): boolean {
    if (!held.hasRoom || this.outputs.routes[output].length === 0) return false;
    const { mailer, codec } = this.participant;
    held.add(output, mailer.copy(Kind.emit, output, value, 'value'), codec.copiedBytes, timestamp, lateBy);
    return true;
  }

  /** Like the next three, it only adds a frame to the `effects` of a turn. */
  writeEmit(effects: ByteWriter, output: number, value: unknown, envelope: Envelope): void {
    this.participant.mailer.encode(effects, Kind.emit, output, value, envelope, 'value');
  }

  writeSend(effects: ByteWriter, recipient: unknown, key: unknown, message: unknown, envelope: Envelope): void {
    this.participant.mailer.encodeMessage(effects, this.addressOf(recipient, 'ctx.send'), key, message, envelope);
  }

  /** To the host or the turn that has asked. With `isError`, the value is an `ErrorRecord`. */
  writeReply(effects: ByteWriter, ask: Frame, value: unknown, isError: boolean): void {
    const { mailer, graph, traits } = this.participant;
    if (ask.callId !== FROM_TURN) {
      const envelope = this.envelope.set(this.outputs.epoch, 0, 0, ask.callId);
      return mailer.encode(effects, Kind.reply, isError ? 1 : 0, value, envelope, 'reply');
    }
    const asker = Asker.of(ask);
    const named = graph.actors.indexOf(asker.actor);
    const actor = named >= 0 ? named : graph.actors.indexOf(traits.formerNames.get(asker.actor) ?? asker.actor);
    const answered = new Answered(asker.ask, isError);
    if (actor >= 0) mailer.encodeTrailed(effects, Kind.answer, actor, asker.key, value, BARE, answered, 'reply');
  }

  /** A reply that waits for no turn to commit. */
  replyNow(ask: Frame, value: unknown, isError: boolean): void {
    const { scratch } = this;
    scratch.discard(scratch.at);
    this.writeReply(scratch, ask, value, isError);
    this.outputs.dispatch(this.index, scratch);
  }

  /** The message is decoded again, since the handler may have changed its copy. */
  writeLate(effects: ByteWriter, key: string, frame: Frame, envelope: Envelope): void {
    frame.at = frame.valueAt;
    const late = { key, message: this.participant.codec.read(frame), timestamp: envelope.timestamp };
    const command = this.participant.graph.commands[this.index].names[frame.command];
    this.writeEmit(effects, this.lateOutput, command === undefined ? late : { ...late, command }, envelope);
  }

  /** These come before the turn's frames. `frame` is the turn's message if `key` is given. `emitter` is as for `dispatch`. */
  dispatchHeld(
    held: HeldEmits,
    origin: number,
    key: string | undefined,
    frame: Frame | undefined,
    emitter: string | undefined,
  ): void {
    const { mailer } = this.participant;
    this.sentBytes += held.bytes;
    if (key !== undefined) mailer.knowKey(key, frame!);
    this.outputs.dispatchHeld(held, origin, emitter === undefined ? undefined : this.key.setText(emitter));
    mailer.forgetKey();
  }

  /** Whether a subscriber to one of its outputs has a `key` or is `durable`. */
  get needsKeys(): boolean {
    return this.detailed[this.index] !== 0;
  }

  /** Carries out the effects of a turn that has succeeded. `key` is given if it `needsKeys`. */
  dispatch(effects: ByteWriter, lateReports: number, key: string | undefined): void {
    this.sentBytes += effects.at;
    this.outputs.dispatch(this.index, effects, key === undefined ? undefined : this.key.setText(key));
    if (lateReports > 0) this.countLate(lateReports);
  }

  addressOf(recipient: unknown, where: string): number {
    if (recipient !== this.lastRecipient || this.lastAddress < 0) {
      this.lastAddress = this.participant.graph.addressOf(where, recipient);
      this.lastRecipient = recipient;
      this.participant.mesh.sends.note(this.index, actorAt(this.lastAddress));
    }
    return this.lastAddress;
  }

  private countLate(count: number): void {
    if (this.late === 0 && !this.outputs.isConsumed(this.lateOutput)) {
      const message =
        `Actor ${show(this.spec.name)} has left out records that came too late. ` +
        'Raise outOfOrder in eventTime() or allowedLateness, or consume its late output.';
      this.outputs.warn(message);
    }
    this.late += count;
  }
}
