/** The asks and queries that wait for an answer. They outlive a run. */
import { KeyloomError } from '../../../actors/checks/errors.js';
import { actorAt } from '../../../actors/commands.js';
import type { Ticket } from '../../../actors/output.js';
import { type ErrorRecord, reviveError } from '../../codec/stored/error-record.js';
import type { WireCodec } from '../../codec/wire/wire-codec.js';
import { type AskTallies, countAsk } from '../../protocol/ask-tallies.js';
import type { Timeline } from '../../time/clock.js';
import { ANY } from '../../transport/causes.js';
import { Envelope, type Frame, Kind } from '../../transport/frame.js';
import type { Port } from './port.js';

interface Call {
  readonly resolve: (value: unknown) => void;
  readonly reject: (error: unknown) => void;
  readonly isDurable: boolean;
  /** For a query, which is not stored and so must be asked again in a new run. */
  readonly query: Query<unknown> | undefined;
  /** Of an ask: whom it is for, and the steady time at which it was made. */
  readonly address: number;
  readonly since: number;
}

export interface Query<T> {
  send(port: Port, envelope: Envelope): void;
  /** Reads one answer. Returns the result once it has all that it needs. */
  read(frame: Frame): T | undefined;
}

interface HeldReply {
  readonly id: number;
  /** The epoch in which its turn ran. Any later cut holds that turn. */
  readonly epoch: number;
  readonly isError: boolean;
  readonly value: unknown;
}

export class Calls {
  readonly tallies: AskTallies = new Map();
  private readonly pending = new Map<number, Call>();
  private held: HeldReply[] = [];
  private lastId = 0;
  /** The id of a durable ask that found the system idle, until the host's next step. Otherwise 0. */
  private loneId = 0;
  private readonly envelope = new Envelope();

  constructor(
    private readonly codec: WireCodec,
    private readonly steady: Timeline,
  ) {}

  /** Whether an answer is on its way from a thread. */
  get expectsMail(): boolean {
    return this.pending.size > this.held.length;
  }

  /** Whether a reply waits for a cut after that of `epoch`. With no epoch: for any checkpoint. */
  holdsReplies(epoch?: number): boolean {
    return epoch === undefined ? this.held.length > 0 : this.held.some((reply) => reply.epoch === epoch);
  }

  /** Whether the only call is a new durable ask, whose turn will be the next that its thread runs. It says so once. */
  takeLoneAsk(): boolean {
    const { loneId } = this;
    this.loneId = 0;
    return loneId !== 0 && this.pending.size === 1 && this.pending.has(loneId);
  }

  ask(
    port: Port,
    address: number,
    key: unknown,
    message: unknown,
    isDurable: boolean,
    signal?: AbortSignal,
    ticket?: Ticket,
  ): Promise<unknown> {
    signal?.throwIfAborted();
    const id = ++this.lastId;
    const envelope = this.envelope.set(NaN, 0, 0, id);
    if (isDurable && this.pending.size === 0 && isAnsweredAtOnce(port, address)) this.loneId = id;
    if (ticket) port.mailer.sendTrailed(Kind.ticketed, address, key, message, envelope, ticket);
    else port.mailer.send(Kind.message, address, key, message, envelope);
    port.wake();
    const reply = new Promise((resolve, reject) =>
      this.pending.set(id, { resolve, reject, isDurable, query: undefined, address, since: this.steady.now() }),
    );
    if (!signal) return reply;
    const abort = (): void => this.settle(id, true, signal.reason);
    signal.addEventListener('abort', abort, { once: true });
    return reply.finally(() => signal.removeEventListener('abort', abort));
  }

  query<T>(port: Port, query: Query<T>): Promise<T> {
    const id = ++this.lastId;
    port.participant.sendParts();
    query.send(port, this.envelope.set(NaN, 0, 0, id));
    port.wake();
    return new Promise((resolve, reject) => {
      this.pending.set(id, {
        resolve: resolve as Call['resolve'],
        reject,
        isDurable: false,
        query,
        address: 0,
        since: 0,
      });
    });
  }

  /** Resolves once a checkpoint is committed that the host cuts after this call. */
  durable(port: Port): Promise<unknown> {
    const send = ({ mesh }: Port, { callId }: Envelope): void =>
      void this.held.push({ id: callId, epoch: mesh.cutSignal.epoch, isError: false, value: undefined });
    return this.query(port, { send, read: () => undefined });
  }

  /** An answer to a call that is settled already comes from a turn that ran again, and is dropped. */
  answer(frame: Frame): void {
    const { callId: id } = frame;
    const call = this.pending.get(id);
    if (!call) return;
    if (frame.kind === Kind.view) {
      const result = call.query!.read(frame);
      if (result !== undefined) this.settle(id, false, result);
      return;
    }
    const isError = frame.target === 1;
    const read = this.codec.read(frame);
    const value = isError ? reviveError(read as ErrorRecord, this.codec.stored) : read;
    if (call.isDurable) this.held.push({ id, epoch: frame.timestamp, isError, value });
    else this.settle(id, isError, value);
  }

  /** The cut of `epoch` is committed. */
  release(epoch: number): void {
    const { held } = this;
    this.held = held.filter((reply) => reply.epoch === epoch);
    for (const reply of held) if (reply.epoch !== epoch) this.settle(reply.id, reply.isError, reply.value);
  }

  /** A new run begins. The turns of held replies were lost with the old one, and will run again. */
  resume(port: Port): void {
    this.held = [];
    for (const [id, { query }] of this.pending) query?.send(port, this.envelope.set(NaN, 0, 0, id));
  }

  /** If a turn's error is what ended the system, its ask gets that error itself. */
  rejectAll(error: Error): void {
    const isFromTurn = (error as KeyloomError).code === 'ACTOR_FAILED';
    for (const { id, isError, value } of this.held) if (isError && isFromTurn) this.settle(id, true, value);
    this.held = [];
    const isStop = (error as KeyloomError).code === 'STOPPED';
    for (const [id, { query }] of this.pending) this.settle(id, true, isStop && !query ? leftPending() : error);
  }

  private settle(id: number, isError: boolean, value: unknown): void {
    const call = this.pending.get(id);
    if (!call) return;
    this.pending.delete(id);
    if (!call.query) countAsk(this.tallies, call.address, this.steady.now() - call.since, isError);
    if (isError) call.reject(value);
    else call.resolve(value);
  }
}

/** After a stop that has lost nothing, a message that has had no answer is in the last checkpoint. */
function leftPending(): KeyloomError {
  return new KeyloomError(
    'STOPPED',
    'The system was stopped while this call waited for its turn to end. The last checkpoint holds it, and the next start handles it. ' +
      'So repeat an ask only with the same idempotencyKey.',
  );
}

/** An async turn ends in a later step of its thread, and a busy thread has other mail to handle first. */
function isAnsweredAtOnce({ participant, mesh }: Port, address: number): boolean {
  return participant.graph.actors.all[actorAt(address)].async === undefined && mesh.credits.isFinished(ANY);
}
