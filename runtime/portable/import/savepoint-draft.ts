/** A savepoint while it is being imported. It has no commit log until all is read and checked, so nothing can start from it. */
import { show } from '../../../actors/checks/errors.js';
import { keyText } from '../../../actors/keys.js';
import type { Folder } from '../../checkpoint/folder/folder.js';
import { ChunkKind, encodeChunk } from '../../checkpoint/log/chunk.js';
import { COMMIT_LOG, CommitLog } from '../../checkpoint/log/commit-log.js';
import { type Checkpoint, packStructure, type Part } from '../../checkpoint/log/format.js';
import { segmentName } from '../../checkpoint/log/segment-log.js';
import { ByteWriter } from '../../codec/bytes.js';
import { fingerprintOf } from '../../codec/fingerprint.js';
import { checkNameLength, groupOf, groupsOfThread, KeyBuffer, threadOfGroup } from '../../codec/key.js';
import { MAX_ENTRY_BYTES } from '../../codec/stored/storable.js';
import { openCodec } from '../../inspect/open-codec.js';
import { Op } from '../../state/records/record-writer.js';
import type { Remembrance } from '../../state/rows/remembered-states.js';
import { GroupedLog } from './grouped-log.js';
import type { Header } from './header.js';
import { KeptLetterLog } from './kept-letters.js';
import { type ImportContext, KeyRecord } from './key-record.js';
import { KeyRegister } from './key-register.js';
import { MEMORY_FIELDS, memoryIn } from './memory-record.js';
import { badLine } from './text/bad-line.js';
import { Fields } from './text/fields.js';
import { mustBe } from './text/json-value.js';
import { ThreadShares } from './thread-shares.js';

/** The most that waits in memory for the disk. */
const PENDING_BYTES = 2 ** 23;

export class SavepointDraft {
  readonly shares: ThreadShares;
  readonly register: KeyRegister;
  readonly letters: KeptLetterLog;
  /** By thread. */
  private readonly segments: readonly GroupedLog[];
  private readonly commitLog: CommitLog;
  private readonly writer = new ByteWriter(2 ** 16);
  private readonly key = new KeyBuffer();
  /** Of the last line that had a key. */
  private record: KeyRecord | undefined = undefined;

  /** `system` is new for each import. So a `dir` that has applied an earlier one does not take this for the same. */
  constructor(
    private readonly folder: Folder,
    readonly header: Header,
    private readonly system: string,
    readonly context: ImportContext,
  ) {
    const { threads, keyGroups } = header;
    this.shares = new ThreadShares(threads, context);
    this.register = new KeyRegister(folder);
    this.letters = new KeptLetterLog(folder, segmentName(system, threads + 1, 1), context.maker);
    this.commitLog = new CommitLog(folder);
    this.segments = Array.from(
      { length: threads },
      (_, thread) =>
        new GroupedLog(folder, segmentName(system, thread, 1), groupsOfThread(thread, threads, keyGroups), keyGroups),
    );
  }

  addKey(json: object, lineNumber: number): void {
    const { context, writer } = this;
    const line = new Fields(json, ['type', 'actor', 'key', 'continues', 'state', 'stamps', 'timers', 'waiting']);
    const actor = context.declarations.actor(line.text('actor'));
    const text = keyIn(line);
    const key = this.key.setText(text);
    if (!line.flag('continues')) {
      this.record = new KeyRecord(actor, text, writer, context);
      this.register.add(actor.place, key, lineNumber);
      context.totals.keys++;
    } else if (this.record?.actor !== actor || this.record.key !== text) {
      throw badLine(
        `It continues key ${show(text)}, but the line before is not of that key. Keep a key's lines in their order.`,
      );
    }
    this.writeRecord(actor.place, key, () => this.record!.write(line));
  }

  /** Takes a line of type `reply` or `failed-turn`. */
  addMemory(json: object, what: Remembrance, lineNumber: number): void {
    const { context, writer } = this;
    const line = new Fields(json, MEMORY_FIELDS[what]);
    const { holder, place } = context.declarations.memoriesOf(line.text('actor'), what);
    const { name, stamp, value } = memoryIn(line, what, context);
    const key = keyIn(line);
    checkNameLength('The id of a turn, or an idempotencyHash,', name);
    this.register.add(holder.place, this.key.setText(fingerprintOf([place, key, name])), lineNumber);
    this.writeRecord(holder.place, this.key.setText(key), () => {
      writer.uint8(Op.put);
      writer.varint(place);
      openCodec.write(writer, name, 'key');
      writer.float64(stamp);
      openCodec.write(writer, value, 'reply', 0, MAX_ENTRY_BYTES);
    });
  }

  /** Lets the disk catch up, if it is behind. */
  async breathe(): Promise<void> {
    if (this.files.reduce((bytes, { log }) => bytes + log.pendingBytes, 0) < PENDING_BYTES) return;
    for (const { log } of this.files) await log.sync();
  }

  async commit(): Promise<void> {
    const { keyGroups, threads: _threads, highestTimestamp, ...identity } = this.header;
    await this.register.file.log.close();
    this.folder.remove(this.register.file.file);
    const parts: Part[] = [];
    for (const [thread, segment] of this.segments.entries()) parts.push(await this.finishPart(thread, segment));
    const checkpoint: Checkpoint = {
      ...identity,
      system: this.system,
      isForReplies: false,
      catalog: this.context.declarations.all.map(({ name, keyed, perThread, settings }) => ({
        name,
        keyed,
        perThread,
        ...(settings && { settings }),
      })),
      parts,
      host: {
        mail: [],
        watermarks: this.shares.hostWatermarks,
        highestTimestamp,
        broadcasts: 0,
        letters: await this.letters.finish(),
      },
      sinksWithMail: [],
    };
    await this.commitLog.rewrite({ keyGroups, checkpoints: [checkpoint], restoredFrom: null });
    this.commitLog.close();
  }

  /** Removes all that it has written. */
  async discard(): Promise<void> {
    for (const { log } of this.files) await log.close();
    const own = [COMMIT_LOG, ...this.files.map(({ file }) => file)];
    for (const name of this.folder.list()) if (own.includes(name)) this.folder.remove(name);
  }

  private get files(): Pick<GroupedLog, 'log' | 'file'>[] {
    return [...this.segments, this.letters, this.register.file];
  }

  private writeRecord(actor: number, key: KeyBuffer, writeOperations: () => void): void {
    const { writer } = this;
    const { threads, keyGroups } = this.header;
    writer.varint(actor);
    writer.sized(key.bytes, 0, key.keyLength);
    writeOperations();
    writer.uint8(Op.end);
    const group = groupOf(key.hash, keyGroups);
    this.segments[threadOfGroup(group, threads, keyGroups)].add(group, writer.written());
    writer.discard(writer.at);
  }

  private async finishPart(thread: number, segment: GroupedLog): Promise<Part> {
    const { log, groups } = segment;
    const state = await segment.finish();
    const ledger = log.append(encodeChunk(ChunkKind.ledger, packStructure(this.shares.ledgerOf(thread, groups))));
    const states = this.shares
      .stateOf(thread)
      .map((stored) => log.append(encodeChunk(ChunkKind.threadState, packStructure(stored))));
    await log.sync();
    await log.close();
    return {
      ...groups,
      state,
      mail: [],
      prepared: [],
      ledger: ledger.span!,
      threadState: states.map(({ span }) => span!),
    };
  }
}

/** A number stands for its text, as it does in `send`. */
function keyIn(line: Fields): string {
  const key = line.raw('key');
  if (typeof key === 'string' || typeof key === 'number') return keyText(key);
  throw mustBe('key', 'text or a number', key);
}
