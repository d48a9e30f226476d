/** The lines of a key, and of the state that threads hold. What is too much for one line goes on in the next. */
import type { Folder } from '../../checkpoint/folder/folder.js';
import { readThreadState } from '../../checkpoint/loading/thread-parts.js';
import type { CatalogActor, CatalogState, Checkpoint } from '../../checkpoint/log/format.js';
import { readValues } from '../../codec/stored/value-runs.js';
import { decodeEntry, waitingIn } from '../../inspect/key-view.js';
import { openCodec } from '../../inspect/open-codec.js';
import type { ReplayedKey } from '../../inspect/replayed-key.js';
import { valuesOf } from '../../inspect/thread-parts.js';
import { exactJson } from '../../inspect/value-json.js';
import { WAITING_MAIL } from '../../state/rows/column.js';
import { ORIGINS } from '../line-format.js';

/** A line ends after the entry that takes it past this. So an import needs no more memory for a large key than for a small one. */
const LINE_CHARS = 2 ** 18;

export function* keyLines({ key, contents, timers }: ReplayedKey, actor: CatalogActor): Iterable<string> {
  const line = new StateLine({ actor: actor.name, key });
  for (const [place, state] of actor.keyed.entries()) {
    const content = contents[place];
    if (!content) continue;
    if (state.name === WAITING_MAIL) {
      for (const { timestamp, command, origin, value } of waitingIn(content)) {
        const origins = Object.entries(ORIGINS).flatMap(([name, flag]) => (origin & flag ? [[name, true]] : []));
        const fields = {
          timestamp,
          ...(command !== undefined && { command }),
          ...(Object.fromEntries(origins) as object),
        };
        if (line.isFull) yield line.take();
        line.addItem('waiting', { ...fields, message: openCodec.decode(value) });
      }
      continue;
    }
    for (const [mapKey, entry] of content.entries()) {
      if (line.isFull) yield line.take();
      line.addEntry(state, mapKey, decodeEntry(entry), entry.stamp);
    }
  }
  for (const { tag, everyMs, ...timer } of timers.sort((a, b) => a.timestamp - b.timestamp)) {
    if (line.isFull) yield line.take();
    line.addItem('timers', { ...timer, ...(tag !== undefined && { tag }), ...(everyMs && { everyMs }) });
  }
  yield line.take();
}

/** With no broadcast in flight, a restore gives every thread the broadcast maps of the first. */
export function* threadLines(folder: Folder, { parts, catalog }: Checkpoint): Iterable<string> {
  for (const [thread, part] of parts.entries()) {
    const stored = readThreadState(folder, part);
    for (const actor of catalog) {
      const line = new StateLine({ type: 'thread', actor: actor.name, thread });
      for (const state of actor.perThread) {
        const isMap = state.kind === 'broadcast';
        if (isMap && thread > 0) continue;
        const values = readValues(valuesOf(stored, actor.name, state.name), openCodec);
        for (const first of values) {
          if (line.isFull) yield line.take();
          line.addEntry(state, first, isMap ? values.next().value : first, NaN);
        }
      }
      if (!line.isEmpty) yield line.take();
    }
  }
}

class StateLine {
  private readonly head: string;
  private continues = false;
  private chars = 0;
  /** The texts of each state's entries and stamps. */
  private readonly states = new Map<CatalogState, { readonly state: string[]; readonly stamps: string[] }>();
  private readonly items = new Map<string, string[]>();

  constructor(head: object) {
    this.head = exactJson(head).slice(1, -1);
  }

  get isEmpty(): boolean {
    return this.chars === 0;
  }

  get isFull(): boolean {
    return this.chars >= LINE_CHARS;
  }

  /** `key` counts only for a map, and `stamp` only for a state with a TTL. */
  addEntry(state: CatalogState, key: unknown, value: unknown, stamp: number): void {
    const texts = this.states.get(state) ?? this.states.set(state, { state: [], stamps: [] }).get(state)!;
    const textOf = (part: unknown): string => this.counted(isMap(state) ? [key, part] : part);
    texts.state.push(textOf(value));
    if (state.stamps) texts.stamps.push(textOf(stamp === -Infinity ? null : stamp));
  }

  addItem(field: 'timers' | 'waiting', item: object): void {
    (this.items.get(field) ?? this.items.set(field, []).get(field)!).push(this.counted(item));
  }

  take(): string {
    const fields = [this.head, ...(this.continues ? ['"continues":true'] : [])];
    for (const field of ['state', 'stamps'] as const) {
      const filled = [...this.states].filter(([, texts]) => texts[field].length > 0);
      const named = filled.map(
        ([state, texts]) => `${JSON.stringify(state.name)}:${shapedText(state, texts[field].join())}`,
      );
      if (named.length > 0) fields.push(`"${field}":{${named.join()}}`);
    }
    for (const [field, texts] of this.items) fields.push(`"${field}":[${texts.join()}]`);
    this.states.clear();
    this.items.clear();
    this.chars = 0;
    this.continues = true;
    return `{${fields.join()}}`;
  }

  private counted(value: unknown): string {
    const text = exactJson(value);
    this.chars += text.length + 1;
    return text;
  }
}

function shapedText(state: CatalogState, entries: string): string {
  if (isMap(state)) return `{"$map":[${entries}]}`;
  return state.kind === 'list' || state.kind === 'operator-list' ? `[${entries}]` : entries;
}

function isMap({ kind }: CatalogState): boolean {
  return kind === 'map' || kind === 'broadcast';
}
