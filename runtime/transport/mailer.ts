/** All the outboxes of one participant. It encodes mail, and picks the thread for it. */
import { KeyloomError } from '../../actors/checks/errors.js';
import { actorAt, commandAt } from '../../actors/commands.js';
import { ByteWriter } from '../codec/bytes.js';
import { groupOf, KeyBuffer, type KeyRef, threadOfGroup } from '../codec/key.js';
import { ShapeSite } from '../codec/wire/shape-code.js';
import type { WireCodec } from '../codec/wire/wire-codec.js';
import { ANY, type Causes } from './causes.js';
import { beginFrame, endFrame, type Envelope, Frame, Kind, KINDS, NO_KEY } from './frame.js';
import type { Mesh } from './mesh.js';
import { Outbox, type OutboxObserver } from './outbox.js';
import { appendTrailer, type Trailer } from './trailers.js';

export class Mailer {
  /** By receiver. The host has none for itself. */
  readonly outboxes: readonly Outbox[];
  /** What the mail being written is caused by. */
  causes: Causes = ANY;
  private readonly threads: number;
  private readonly keyGroups: number;
  /** By key group. */
  private readonly owners: readonly Outbox[];
  private readonly key = new KeyBuffer();
  /** By target, then by kind. */
  private readonly sites: ShapeSite[] = [];
  /** By actor, then by command. */
  private readonly commandSites: ShapeSite[][] = [];
  private readonly scratch = new ByteWriter(1024);
  private readonly scratchFrame = new Frame();
  private isEncoding = false;
  private knownKey: KeyRef | undefined = undefined;
  private knownText = '';

  constructor(
    mesh: Mesh,
    self: number,
    readonly codec: WireCodec,
    observer: OutboxObserver,
  ) {
    const { threads, keyGroups } = mesh.layout;
    this.threads = threads;
    this.keyGroups = keyGroups;
    this.outboxes = Array.from(
      { length: self === mesh.host ? threads : threads + 1 },
      (_, to) => new Outbox(to, mesh.ring(self, to), mesh.bells[to], mesh.credits, observer),
    );
    this.owners = Array.from(
      { length: keyGroups },
      (_, group) => this.outboxes[threadOfGroup(group, threads, keyGroups)],
    );
  }

  get spilledBytes(): number {
    return this.outboxes.reduce((sum, outbox) => sum + outbox.spilledBytes, 0);
  }

  /** A batch has one set of causes, so a change seals. */
  causedBy(causes: Causes): void {
    if (causes === this.causes) return;
    this.seal();
    this.causes = causes;
    for (const outbox of this.outboxes) outbox.causes = causes;
  }

  /** Until `forgetKey`, a send to `text` is not hashed again. Flows often lead from a key to the same key. */
  knowKey(text: string, key: KeyRef): void {
    this.knownText = text;
    this.knownKey = key;
  }

  forgetKey(): void {
    this.knownKey = undefined;
  }

  /** A frame for the thread that owns `key`. Like the others below, it leaves nothing behind if it throws. */
  send(kind: Kind, target: number, key: unknown, value: unknown, envelope: Readonly<Envelope>): void {
    this.refuseReentry();
    const isKnown = typeof key === 'string' && this.knownKey !== undefined && key === this.knownText;
    const text = isKnown ? key : this.key.setKey(key);
    const bytes = isKnown ? this.knownKey! : this.key;
    const outbox = this.ownerOf(bytes.hash);
    this.write(outbox.writer, kind, target, bytes, text, value, envelope, 'message');
    outbox.commit();
  }

  /** As `send`, for a frame with a trailer. */
  sendTrailed(
    kind: Kind,
    target: number,
    key: unknown,
    value: unknown,
    envelope: Readonly<Envelope>,
    trailer: Trailer,
  ): void {
    const { scratch } = this;
    this.refuseReentry();
    scratch.discard(scratch.at);
    this.encodeTrailed(scratch, kind, target, key, value, envelope, trailer, 'message');
    this.scratchFrame.open(scratch.bytes, scratch.at).advance();
    this.forward(this.scratchFrame);
  }

  /** A frame for one participant, whoever owns its key. */
  post(
    to: number,
    kind: Kind,
    target: number,
    value: unknown,
    envelope: Readonly<Envelope>,
    name = 'value',
    key = NO_KEY,
  ): void {
    this.refuseReentry();
    this.write(this.outboxes[to].writer, kind, target, key, undefined, value, envelope, name);
    this.outboxes[to].commit();
  }

  /** The same frame for every thread. */
  postToThreads(kind: Kind, target: number, value: unknown, envelope: Readonly<Envelope>, name = 'value'): void {
    const { scratch } = this;
    scratch.discard(scratch.at);
    this.encode(scratch, kind, target, value, envelope, name);
    this.scratchFrame.open(scratch.bytes, scratch.at).advance();
    for (let thread = 0; thread < this.threads; thread++) this.forward(this.scratchFrame, thread);
  }

  /** A frame whose value is bytes that the receiver knows how to read. No limit on size applies. */
  postBytes(
    to: number,
    kind: Kind,
    target: number,
    bytes: Uint8Array,
    envelope: Readonly<Envelope>,
    key = NO_KEY,
  ): void {
    const { writer } = this.outboxes[to];
    const start = writer.at;
    beginFrame(writer, kind, target, key, envelope);
    writer.raw(bytes);
    endFrame(writer, start);
    this.outboxes[to].commit();
  }

  /** A copy of a frame. Without `to`, it goes to the thread that owns its key. */
  forward(frame: Frame, to?: number): void {
    const outbox = to === undefined ? this.ownerOf(frame.hash) : this.outboxes[to];
    frame.copyTo(outbox.writer);
    outbox.commit();
  }

  /** Writes a frame without a key to any buffer. */
  encode(
    writer: ByteWriter,
    kind: Kind,
    target: number,
    value: unknown,
    envelope: Readonly<Envelope>,
    name: string,
  ): void {
    this.refuseReentry();
    this.write(writer, kind, target, NO_KEY, undefined, value, envelope, name);
  }

  /** Writes a message to any buffer. */
  encodeMessage(
    writer: ByteWriter,
    address: number,
    key: unknown,
    message: unknown,
    envelope: Readonly<Envelope>,
  ): void {
    this.refuseReentry();
    const text = this.key.setKey(key);
    this.write(writer, Kind.message, address, this.key, text, message, envelope, 'message');
  }

  /** Writes a frame with a key and a trailer to any buffer. */
  encodeTrailed(
    writer: ByteWriter,
    kind: Kind,
    target: number,
    key: unknown,
    value: unknown,
    envelope: Readonly<Envelope>,
    trailer: Trailer,
    name: string,
  ): void {
    this.refuseReentry();
    const start = writer.at;
    const text = this.key.setKey(key);
    this.write(writer, kind, target, this.key, text, value, envelope, name);
    appendTrailer(writer, start, trailer);
  }

  /** What a frame of that kind and target would deliver. `codec.copiedBytes` then has its size. */
  copy(kind: Kind, target: number, value: unknown, name: string): unknown {
    this.refuseReentry();
    this.isEncoding = true;
    try {
      return this.codec.copy(value, (this.sites[KINDS * target + kind] ??= new ShapeSite()), name);
    } finally {
      this.isEncoding = false;
    }
  }

  seal(): void {
    for (const outbox of this.outboxes) outbox.seal();
  }

  /** Returns whether any spilled mail moved into a ring. */
  pump(): boolean {
    let moved = false;
    for (const outbox of this.outboxes) moved = outbox.pump() || moved;
    return moved;
  }

  private ownerOf(hash: number): Outbox {
    return this.owners[groupOf(hash, this.keyGroups)];
  }

  private write(
    writer: ByteWriter,
    kind: Kind,
    target: number,
    key: KeyRef,
    text: string | undefined,
    value: unknown,
    envelope: Readonly<Envelope>,
    name: string,
  ): void {
    const start = writer.at;
    const site =
      commandAt(target) === 0
        ? (this.sites[KINDS * target + kind] ??= new ShapeSite())
        : ((this.commandSites[actorAt(target)] ??= [])[commandAt(target)] ??= new ShapeSite());
    this.isEncoding = true;
    try {
      beginFrame(writer, kind, target, key, envelope);
      this.codec.write(writer, value, site, text, name);
      endFrame(writer, start);
    } catch (error) {
      writer.at = start;
      this.isEncoding = false;
      throw error;
    }
    this.isEncoding = false;
  }

  private refuseReentry(): void {
    if (this.isEncoding) throw reentered();
  }
}

function reentered(): KeyloomError {
  return new KeyloomError('NOT_STORABLE', 'A getter of a value that is being sent tried to send too. Use plain data.');
}
