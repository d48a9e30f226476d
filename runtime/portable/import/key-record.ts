/** Turns the lines of one key into the operations that docs/format.md specifies. */
import { show } from '../../../actors/checks/errors.js';
import type { CatalogState } from '../../checkpoint/log/format.js';
import { beginWaiting } from '../../checkpoint/log/waiting-message.js';
import { ByteWriter } from '../../codec/bytes.js';
import { checkNameLength } from '../../codec/key.js';
import { MAX_ENTRY_BYTES } from '../../codec/stored/storable.js';
import { openCodec } from '../../inspect/open-codec.js';
import type { MapKey } from '../../state/collections/entry-table.js';
import { Op } from '../../state/records/record-writer.js';
import { RELEASE_TAG, WAITING_MAIL } from '../../state/rows/column.js';
import { isRepeating, repeatingTag } from '../../time/repeating.js';
import { type Domain, EVENT, PROCESSING } from '../../time/timer-table.js';
import { ORIGINS, type Totals } from '../line-format.js';
import type { Declarations, DeclaredActor } from './declarations.js';
import { claimMapKey, entriesOf, stampsOf } from './state-entries.js';
import { badLine } from './text/bad-line.js';
import type { Fields } from './text/fields.js';
import type { ValueMaker } from './text/json-value.js';

export interface ImportContext {
  readonly declarations: Declarations;
  readonly maker: ValueMaker;
  readonly totals: Totals;
  /** A TTL in processing time counts from here, unless a stamp is given. */
  readonly now: number;
}

const HAS_TAG = 2;

export class KeyRecord {
  /** By place: the keys that each map has so far. A value has the one key 0. */
  private readonly taken: Set<MapKey>[] = [];
  /** By timestamp: how many messages wait. */
  private waiting: Map<number, number> | undefined = undefined;
  private repeating: Set<string> | undefined = undefined;

  constructor(
    readonly actor: DeclaredActor,
    readonly key: string,
    private readonly writer: ByteWriter,
    private readonly context: ImportContext,
  ) {}

  /** Writes the operations of the key's first line, or of one that continues it. */
  write(line: Fields): void {
    const { declarations } = this.context;
    const stamps = new Map(Object.entries(line.object('stamps')));
    for (const name of stamps.keys()) {
      if (this.actor.keyed[declarations.placeOf(this.actor, name, 'keyed')].stamps) continue;
      throw badLine(`State ${show(name)} has no TTL, so it takes no stamps. Remove them, or declare its ttl.`);
    }
    for (const [name, json] of Object.entries(line.object('state'))) {
      if (name === WAITING_MAIL) throw badLine(`${show(name)} is not for state. Give its messages under waiting.`);
      const place = declarations.placeOf(this.actor, name, 'keyed');
      this.writeState(place, this.actor.keyed[place], json, stamps.get(name));
    }
    for (const timer of line.each('timers', ['domain', 'timestamp', 'tag', 'everyMs'])) this.writeTimer(timer);
    for (const message of line.each('waiting', ['timestamp', 'command', ...Object.keys(ORIGINS), 'message']))
      this.writeWaiting(message);
  }

  private writeState(place: number, state: CatalogState, json: unknown, stampsJson: unknown): void {
    const { maker, now } = this.context;
    const entries = entriesOf(state, json, maker);
    const stampOf = stampsOf(state, stampsJson, entries.length, maker);
    const usualStamp = state.stamps === 'event' ? this.actor.watermark : now;
    const code = state.kind === 'list' ? Op.append : state.kind === 'map' ? Op.put : Op.set;
    for (const entry of entries) {
      if (code !== Op.append) claimMapKey(entry, (this.taken[place] ??= new Set()));
      this.writeOp(code, place, entry.key);
      if (state.stamps) this.writer.float64(stampOf(entry.key) ?? usualStamp);
      openCodec.write(this.writer, entry.value, entry.path, 0, MAX_ENTRY_BYTES);
    }
  }

  private writeTimer(timer: Fields): void {
    this.context.declarations.checkTimers(this.actor);
    const domain = timer.choice('domain', ['event', 'processing']) === 'event' ? EVENT : PROCESSING;
    let tag = timer.has('tag') || timer.has('everyMs') ? timer.text('tag') : undefined;
    if (tag !== undefined) checkNameLength('A timer tag', tag);
    if (isRepeating(tag)) throw badLine(`${timer.pathOf('tag')} must not begin with U+FFFF.`);
    if (timer.has('everyMs')) {
      if (domain === EVENT) throw badLine(`${timer.pathOf('everyMs')} is only for a timer in processing time.`);
      if (this.repeating?.has(tag!)) throw badLine(`Two repeating timers have the tag ${show(tag)}. Remove one.`);
      (this.repeating ??= new Set()).add(tag!);
      tag = repeatingTag({ tag: tag!, everyMs: timer.integer('everyMs', 1) });
    }
    this.setTimer(domain, timer.timestamp('timestamp'), tag);
    this.context.totals.timers++;
  }

  private writeWaiting(message: Fields): void {
    const { actor, writer, context } = this;
    const place = actor.keyed.findIndex(({ name }) => name === WAITING_MAIL);
    if (place < 0)
      throw badLine(`Only an actor with order: 'event-time' has waiting messages, and ${show(actor.name)} is none.`);
    const timestamp = message.timestamp('timestamp');
    const origin = Object.entries(ORIGINS).reduce((flags, [name, flag]) => flags | (message.flag(name) ? flag : 0), 0);
    const stored = new ByteWriter(64);
    const path = message.pathOf('message');
    beginWaiting(stored, origin, message.has('command') ? message.text('command') : undefined);
    openCodec.write(stored, context.maker.make(message.raw('message'), path), path);

    const number = (this.waiting ??= new Map()).get(timestamp) ?? 0;
    this.waiting.set(timestamp, number + 1);
    this.writeOp(Op.put, place, `${timestamp}#${number}`);
    openCodec.write(writer, stored.written(), path, 0, MAX_ENTRY_BYTES);
    this.writeOp(Op.put, place, timestamp);
    openCodec.write(writer, [0, number + 1], path);
    if (number === 0) this.setTimer(EVENT, timestamp, RELEASE_TAG);
  }

  private writeOp(code: number, place: number, key: MapKey): void {
    this.writer.uint8(code);
    this.writer.varint(place);
    if (code === Op.put) openCodec.write(this.writer, key, 'key');
  }

  private setTimer(domain: Domain, timestamp: number, tag: string | undefined): void {
    const { writer } = this;
    writer.uint8(Op.setTimer);
    writer.uint8(domain | (tag === undefined ? 0 : HAS_TAG));
    writer.float64(timestamp);
    if (tag !== undefined) openCodec.write(writer, tag, 'tag');
  }
}
