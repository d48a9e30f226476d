/** Gathers what a savepoint holds for threads and for the host, and not for keys. It is all in memory, as in a running system. */
import { show } from '../../../actors/checks/errors.js';
import type { DeadLetter } from '../../../actors/output.js';
import type { Ledger, RouteMark, StoredSplit, StoredThreadState } from '../../checkpoint/log/format.js';
import type { GroupRange } from '../../codec/key.js';
import { MAX_ENTRY_BYTES } from '../../codec/stored/storable.js';
import { RunWriter } from '../../codec/stored/value-runs.js';
import { openCodec } from '../../inspect/open-codec.js';
import type { MapKey } from '../../state/collections/entry-table.js';
import type { ImportContext } from './key-record.js';
import { claimMapKey, entriesOf } from './state-entries.js';
import { badLine } from './text/bad-line.js';
import { Fields, isJsonObject } from './text/fields.js';
import { mustBe } from './text/json-value.js';

const MARK_FIELDS = ['flow', 'watermark', 'strays'];

class Share {
  readonly watermarks: RouteMark[] = [];
  readonly prepared: [sink: string, prepared: Uint8Array][] = [];
  readonly letters: DeadLetter[] = [];
}

export class ThreadShares {
  /** Of the flows that start at an input. */
  readonly hostWatermarks: RouteMark[] = [];
  private readonly shares: readonly Share[];
  private readonly splits: StoredSplit[] = [];
  /** By `idOfState`. */
  private readonly states = new Map<string, { readonly runs: RunWriter; readonly mapKeys: Set<MapKey> }>();
  /** What may be given only once, in words. */
  private readonly given = new Set<string>();

  constructor(
    threads: number,
    private readonly context: ImportContext,
  ) {
    this.shares = Array.from({ length: threads }, () => new Share());
  }

  addSplit(json: object): void {
    const line = new Fields(json, ['type', 'source', 'split', 'position', 'watermarks']);
    const [source, split] = [line.text('source'), line.text('split')];
    this.once(`Split ${JSON.stringify(split)} of source ${JSON.stringify(source)}`);
    const watermarks = line.each('watermarks', MARK_FIELDS).map(markIn);
    this.splits.push({ source, split, position: this.encode(line, 'position'), watermarks });
    this.context.totals.splits++;
  }

  addWatermark(json: object): void {
    const line = new Fields(json, ['type', 'thread', ...MARK_FIELDS]);
    const mark = markIn(line);
    const thread = line.has('thread') ? this.threadIn(line) : undefined;
    this.once(`The watermark of flow ${mark[0]}${thread === undefined ? '' : ` on thread ${thread}`}`);
    (thread === undefined ? this.hostWatermarks : this.shares[thread].watermarks).push(mark);
  }

  addSink(json: object): void {
    const line = new Fields(json, ['type', 'sink', 'thread', 'prepared']);
    this.shares[this.threadIn(line)].prepared.push([line.text('sink'), this.encode(line, 'prepared')]);
  }

  addFault(json: object): void {
    const line = new Fields(json, ['type', 'thread', 'letter']);
    const letter = this.context.maker.make(line.object('letter'), 'letter') as DeadLetter;
    if (typeof letter.from !== 'string' || !isJsonObject(letter.error))
      throw badLine('letter must be a dead letter, as the export has written it. Restore the line, or remove it.');
    this.shares[this.threadIn(line)].letters.push(letter);
  }

  addState(json: object): void {
    const { declarations, maker } = this.context;
    const line = new Fields(json, ['type', 'actor', 'thread', 'continues', 'state']);
    const actor = declarations.actor(line.text('actor'));
    const thread = this.threadIn(line);
    if (!line.flag('continues')) this.once(`The state of actor ${JSON.stringify(actor.name)} on thread ${thread}`);
    for (const [name, content] of Object.entries(line.object('state'))) {
      const state = actor.perThread[declarations.placeOf(actor, name, 'perThread')];
      const isMap = state.kind === 'broadcast';
      if (isMap && thread > 0)
        throw badLine(`All threads share the broadcast state ${show(name)}. Give it for thread 0.`);
      const id = idOfState(thread, actor.name, name);
      const { runs, mapKeys } =
        this.states.get(id) ?? this.states.set(id, { runs: new RunWriter(), mapKeys: new Set() }).get(id)!;
      for (const entry of entriesOf(state, content, maker)) {
        if (isMap) claimMapKey(entry, mapKeys);
        if (isMap) openCodec.write(runs.writer, entry.key, 'key');
        openCodec.write(runs.writer, entry.value, entry.path, 0, MAX_ENTRY_BYTES);
        runs.breathe();
      }
    }
  }

  /** A restore deals all splits out anew, so the first thread may as well hold them. */
  ledgerOf(thread: number, { from, to }: GroupRange): Ledger {
    return {
      ...this.shares[thread],
      floors: this.context.declarations.all.map(({ name, watermark }) => [name, from, to, watermark]),
      splits: thread === 0 ? this.splits : [],
      broadcasts: 0,
      reportedBroadcasts: 0,
    };
  }

  /** A restore reads broadcast maps from the first thread alone, since none is behind the others. */
  stateOf(thread: number): StoredThreadState {
    return this.context.declarations.all.flatMap((actor) =>
      actor.perThread.map(({ name }) => {
        const runs = this.states.get(idOfState(thread, actor.name, name))?.runs.finish() ?? [];
        return [actor.name, name, runs] as const;
      }),
    );
  }

  private threadIn(line: Fields): number {
    return line.has('thread') ? line.integer('thread', 0, this.shares.length - 1) : 0;
  }

  private encode(line: Fields, name: string): Uint8Array {
    return openCodec.encode(this.context.maker.make(line.raw(name), name), name);
  }

  private once(what: string): void {
    if (this.given.has(what)) throw badLine(`${what} is given twice. Remove one of its lines.`);
    this.given.add(what);
  }
}

function idOfState(thread: number, actor: string, state: string): string {
  return JSON.stringify([thread, actor, state]);
}

function markIn(fields: Fields): RouteMark {
  const flow = fields.raw('flow');
  if (!Array.isArray(flow) || flow.length < 4 || flow.slice(0, 3).some((part) => typeof part !== 'string'))
    throw mustBe(fields.pathOf('flow'), '[origin, kind, target, number]', flow);
  const mark = [JSON.stringify(flow), fields.watermark('watermark')] as const;
  return fields.has('strays') ? [...mark, fields.integer('strays', 0)] : mark;
}
