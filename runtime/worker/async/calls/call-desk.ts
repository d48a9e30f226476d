/** What the calls of one actor's turns need from their thread: mail, deadlines and checkpoints. */
import { crc32 } from 'node:zlib';
import { messageOf, show } from '../../../../actors/checks/errors.js';
import { actorAt, commandAt } from '../../../../actors/commands.js';
import { keyText } from '../../../../actors/keys.js';
import { retryDelayMs, type RetrySpec } from '../../../../actors/retry.js';
import { type Bytes, ByteWriter } from '../../../codec/bytes.js';
import { fingerprintOf } from '../../../codec/fingerprint.js';
import type { StoredCodec } from '../../../codec/stored/stored-codec.js';
import type { WireCodec } from '../../../codec/wire/wire-codec.js';
import { type AskTallies, countAsk } from '../../../protocol/ask-tallies.js';
import { type Deadline, Deadlines } from '../../../time/deadlines.js';
import { Envelope, Frame, Kind } from '../../../transport/frame.js';
import { type Asker, FROM_TURN } from '../../../transport/trailers.js';
import type { Outlet } from '../../actor/outlet.js';
import type { ThreadServices } from '../../thread-services.js';
import type { Turn } from '../../turns/turn.js';
import { type AskCall, type Attempts, CallRecord } from './call-record.js';
import type { Outcome } from './outcome.js';

/** An ask, ready to leave. `bytes` are one frame. */
export class Request implements Pick<AskCall, 'actor' | 'command' | 'key'> {
  constructor(
    readonly address: number,
    readonly actor: string,
    readonly command: string | undefined,
    readonly key: string,
    readonly bytes: Bytes,
    private readonly codec: WireCodec,
  ) {}

  fingerprint(): string {
    const frame = new Frame().open(this.bytes);
    frame.advance();
    return fingerprintOf(this.codec.read(frame));
  }
}

/** An ask that a run of a turn waits for. */
export interface OpenAsk {
  readonly address: number;
  /** In steady time. */
  readonly since: number;
  readonly timeout: Deadline;
}

const MAX_HASHES = 1000;
const MAX_REPORTED_CHARS = 1000;

export class CallDesk {
  /** In free time. */
  readonly deadlines = new Deadlines();
  readonly codec: StoredCodec;
  readonly tallies: AskTallies = new Map();
  /** Whether `stop` has begun, and a checkpoint will take the turns that wait to be retried. */
  private holdsRetries = false;
  private records = 0;
  private hasReportedUnseen = false;
  /** What waits for a checkpoint: since the last cut, and by the id of the first cut that holds it. */
  private uncut: (() => void)[] = [];
  private uncommitted: { readonly id: number; readonly waiting: (() => void)[] }[] = [];
  private readonly idPrefix: string;
  private readonly hashes = new Map<string, string>();
  private readonly envelope = new Envelope();
  private readonly scratch = new ByteWriter(1024);

  constructor(
    private readonly index: number,
    private readonly outlet: Outlet,
    private readonly services: ThreadServices,
  ) {
    const { traits, self, codec } = services.participant;
    this.codec = codec.stored;
    this.idPrefix = `${traits.token}-${self}-${index}-`;
  }

  newRecord(): CallRecord {
    return new CallRecord(this.idPrefix + (++this.records).toString(36));
  }

  /** Of a step's name, for its id. */
  hashOf(name: string): string {
    const { hashes } = this;
    if (hashes.size === MAX_HASHES) hashes.clear();
    return hashes.get(name) ?? hashes.set(name, crc32(name).toString(36)).get(name)!;
  }

  /** Says that a record has changed. */
  markChanged(): void {
    this.services.markChanged();
  }

  /** It copies the message, and throws for what `send` would refuse. */
  request(recipient: unknown, key: unknown, message: unknown, turn: Turn, asker: Asker): Request {
    const { scratch } = this;
    const { mailer, graph, codec } = this.services.participant;
    const address = this.outlet.addressOf(recipient, 'ctx.ask');
    const envelope = this.envelope.set(turn.timestamp, 0, turn.origin, FROM_TURN);
    mailer.encodeTrailed(scratch, Kind.message, address, key, message, envelope, asker, 'message');
    const bytes = Buffer.allocUnsafe(scratch.at) as Bytes;
    scratch.bytes.copy(bytes, 0, 0, scratch.at);
    scratch.discard(scratch.at);
    const actor = actorAt(address);
    const command = graph.commands[actor].names[commandAt(address)];
    return new Request(address, graph.actors.all[actor].name, command, keyText(key), bytes, codec);
  }

  /** Only within a step of the thread, so that a cut finds the ask either sent or not. */
  send({ bytes }: Request): void {
    const { scratch } = this;
    scratch.raw(bytes);
    this.outlet.dispatch(scratch, 0, undefined);
    scratch.discard(scratch.at);
  }

  /** For the error of a call that no handler will be given. Only the first is reported, since every key may have one. */
  reportUnseen(error: Outcome): void {
    if (this.hasReportedUnseen) return;
    this.hasReportedUnseen = true;
    const { participant, driver } = this.services;
    let thrown: unknown;
    try {
      thrown = error.open(this.codec);
    } catch (unreadable) {
      thrown = unreadable;
    }
    const message =
      `An ask or a step of actor ${show(participant.graph.actors.all[this.index].name)} failed when its turn no longer waited for it: ` +
      `${messageOf(thrown).slice(0, MAX_REPORTED_CHARS)}\nSuch a failure makes no dead letter, and further ones are not reported. ` +
      'Await the call, raise its timeout, or use ctx.send.';
    driver.tellHost({ kind: 'warning', message });
  }

  openAsk({ address }: Request, timeoutMs: number, timeOut: () => void): OpenAsk {
    return { address, since: this.services.participant.clock.steady.now(), timeout: this.after(timeoutMs, timeOut) };
  }

  /** There is no outcome if the turn has ended first, and then the ask is not counted. */
  closeAsk({ address, since, timeout }: OpenAsk, outcome: Outcome | undefined): void {
    this.deadlines.cancel(timeout);
    if (outcome) countAsk(this.tallies, address, this.services.participant.clock.steady.now() - since, outcome.isError);
  }

  /** Whether a stored name stands for that actor. */
  isNameOf(stored: string, actor: string): boolean {
    return stored === actor || this.services.participant.traits.formerNames.get(stored) === actor;
  }

  /** Calls back once a checkpoint that is cut after this call is durable. Without a `dir` it does so at once. */
  afterCheckpoint(callback: () => void): void {
    const { setup, driver } = this.services;
    if (!setup.store.isDurable) return callback();
    if (this.uncut.push(callback) === 1) driver.tellHost({ kind: 'wantsCheckpoint' });
  }

  cut(id: number): void {
    if (this.uncut.length > 0) this.uncommitted.push({ id, waiting: this.uncut.splice(0) });
  }

  complete(id: number): void {
    while (this.uncommitted.length > 0 && this.uncommitted[0].id <= id) {
      for (const callback of this.uncommitted.shift()!.waiting) callback();
    }
  }

  after(ms: number, ring: () => void): Deadline {
    return this.deadlines.add(this.services.participant.freeTime.now() + ms, ring);
  }

  /** Counts a failure, and sets the wait that follows it. The jitter comes from `id`, so a seed decides it in a test. */
  noteFailure(attempts: Attempts, retry: RetrySpec, id: string): void {
    const ms = retryDelayMs(retry, ++attempts.failures, crc32(`${attempts.failures} ${id}`) / 2 ** 32);
    attempts.delay = [this.services.participant.clock.now() + ms, ms];
    this.markChanged();
  }

  /** Waits for what is left of the delay. The wall clock says what that is, but can never make it longer. */
  afterDelay(attempts: Attempts, ring: () => void): Deadline {
    const [until, ms] = attempts.delay!;
    return this.after(Math.min(ms, until - this.services.participant.clock.now()), () => {
      if (this.holdsRetries) return;
      attempts.delay = undefined;
      ring();
    });
  }

  beginStop(): void {
    this.holdsRetries = this.services.setup.store.isDurable;
  }
}
