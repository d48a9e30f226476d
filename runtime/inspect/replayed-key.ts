/** One key's state and timers, built up from its records in the log. docs/format.md specifies the operations. */
import type { CatalogState } from '../checkpoint/log/format.js';
import type { ByteReader } from '../codec/bytes.js';
import type { MapKey } from '../state/collections/entry-table.js';
import { Op } from '../state/records/record-writer.js';
import { RELEASE_TAG } from '../state/rows/column.js';
import { repetitionOf } from '../time/repeating.js';
import { openCodec } from './open-codec.js';

export interface Entry {
  /** NaN in a state without a TTL. */
  readonly stamp: number;
  /** The size of its stored value, and of its key in a map. */
  readonly bytes: number;
  /** The stored value, a character per byte, which takes far less memory than a `Buffer`. Empty if values are not kept. */
  readonly encoded: string;
}

export interface StoredTimer {
  readonly domain: 'event' | 'processing';
  readonly timestamp: number;
  readonly tag: string | undefined;
  /** Only a timer that repeats has it. */
  readonly everyMs?: number;
}

/** Roughly what a key, and each of its entries and timers, takes in memory beside its bytes. */
const KEY_WEIGHT = 320;
const ENTRY_WEIGHT = 112;

export class ReplayedKey {
  /** By the state's place in the catalog. A value is a list of one. */
  contents: (Entry[] | Map<MapKey, Entry> | undefined)[] = [];
  /** The memory that it has taken, not counting what it gave back. */
  weight = KEY_WEIGHT;
  private timersById: Map<string, StoredTimer> | undefined = undefined;

  constructor(
    /** Its actor's place in the catalog. */
    readonly actor: number,
    readonly key: string,
    readonly hash: number,
    private readonly keepsValues: boolean,
  ) {}

  get timers(): StoredTimer[] {
    return this.timersById ? [...this.timersById.values()] : [];
  }

  get isEmpty(): boolean {
    return !this.timersById?.size && this.contents.every((content) => content === undefined);
  }

  /** Reads up to the end of one record. */
  apply(reader: ByteReader, states: readonly CatalogState[]): void {
    for (let code = reader.uint8(); code !== Op.end; code = reader.uint8()) {
      if (code === Op.reset) [this.contents, this.timersById] = [[], undefined];
      else if (code === Op.setTimer || code === Op.deleteTimer) this.applyTimer(reader, code === Op.setTimer);
      else {
        const place = reader.varint();
        const content = this.applyToState(reader, code, this.contents[place], states[place]);
        this.contents[place] = (content instanceof Map ? content.size : content?.length) ? content : undefined;
      }
    }
  }

  private applyTimer(reader: ByteReader, isSet: boolean): void {
    const form = reader.uint8();
    const timestamp = reader.float64();
    const tag = form & 2 ? (openCodec.read(reader) as string) : undefined;
    const repetition = repetitionOf(tag);
    // These are none of the user's, and the waiting mail shows which there are.
    if (tag === RELEASE_TAG) return;
    const id = `${form} ${timestamp} ${tag}`;
    if (!isSet) return void this.timersById?.delete(id);
    (this.timersById ??= new Map()).set(id, {
      domain: form & 1 ? 'processing' : 'event',
      timestamp,
      tag,
      ...repetition,
    });
    this.weight += 2 * (ENTRY_WEIGHT + id.length);
  }

  private applyToState(
    reader: ByteReader,
    code: number,
    content: ReplayedKey['contents'][number],
    state: CatalogState,
  ): ReplayedKey['contents'][number] {
    if (code === Op.clear) return undefined;
    if (code === Op.set) return [this.readEntry(reader, state, 0)];
    if (code === Op.keep || code === Op.append) {
      const list = (content ?? []) as Entry[];
      if (code === Op.append) list.push(this.readEntry(reader, state, 0));
      else list.splice(0, list.length - reader.varint());
      return list;
    }
    const map = (content ?? new Map()) as Map<MapKey, Entry>;
    const keyAt = reader.at;
    const key = openCodec.read(reader) as MapKey;
    if (code === Op.put) map.set(key, this.readEntry(reader, state, reader.at - keyAt));
    else map.delete(key);
    return map;
  }

  private readEntry(reader: ByteReader, { stamps }: CatalogState, keyBytes: number): Entry {
    const stamp = stamps ? reader.float64() : NaN;
    const start = reader.at;
    skipValue(reader);
    const encoded = this.keepsValues ? reader.bytes.latin1Slice(start, reader.at) : '';
    this.weight += ENTRY_WEIGHT + keyBytes + encoded.length;
    return { stamp, bytes: keyBytes + reader.at - start, encoded };
  }
}

/** Passes over what `apply` would read. */
export function skipRecord(reader: ByteReader, states: readonly CatalogState[]): void {
  for (let code = reader.uint8(); code !== Op.end; code = reader.uint8()) {
    if (code === Op.reset) continue;
    if (code === Op.setTimer || code === Op.deleteTimer) {
      const form = reader.uint8();
      reader.at += 8;
      if (form & 2) skipValue(reader);
      continue;
    }
    const { stamps } = states[reader.varint()];
    if (code === Op.keep) reader.varint();
    if (code === Op.put || code === Op.remove) skipValue(reader);
    if (code !== Op.set && code !== Op.append && code !== Op.put) continue;
    if (stamps) reader.at += 8;
    skipValue(reader);
  }
}

/** Unlike the codec's `skip`, it makes no view of the bytes, which would cost more than the rest of a record. */
function skipValue(reader: ByteReader): void {
  const form = reader.uint8();
  const length = form === 0 ? 4 : form === 1 ? 8 : reader.varint();
  reader.at += length;
}
