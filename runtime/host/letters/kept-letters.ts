/**
 * The dead letters that can be listed and retried. The host keeps them, so there is one limit and one order for all
 * threads. Each change has the epoch in which it was made, which says what checkpoints hold it.
 */
import { messageOf } from '../../../actors/checks/errors.js';
import { MAX_KEPT_LETTER_BYTES } from '../../../actors/checks/limits.js';
import type { Graph } from '../../../actors/graph.js';
import { DEAD_LETTER_SINK, type DeadLetter, type FullLetter } from '../../../actors/output.js';
import type { Folder } from '../../checkpoint/folder/folder.js';
import { Renames } from '../../checkpoint/loading/renames.js';
import type { Checkpoint } from '../../checkpoint/log/format.js';
import type { SegmentLog } from '../../checkpoint/log/segment-log.js';
import { type Erasure, readLetters, splitLetter } from '../../checkpoint/log/stored-letters.js';
import { allocate, ByteReader, type Bytes } from '../../codec/bytes.js';
import type { StoredCodec } from '../../codec/stored/stored-codec.js';
import type { WireCodec } from '../../codec/wire/wire-codec.js';
import type { LetterFiles, Platform } from '../../platform/platform.js';
import { LetterNews } from '../../routing/letter-post.js';
import type { Frame } from '../../transport/frame.js';
import { Erasures, hashOfKey } from './erasures.js';
import { LetterLog } from './letter-log.js';
import { type Kept, LetterShelf } from './letter-shelf.js';

/** Earlier than every cut of the current run. */
const BEFORE_RUN = -1;
/** With each so many erasures the files are gone through unasked, so that the erasures stay few. */
const ERASURES_PER_PASS = 10_000;

export class KeptLetters {
  /** Called when `eraseFromFiles` is due. */
  onManyErasures: () => void = () => {};
  private readonly shelf = new LetterShelf();
  private readonly erasures: Erasures;
  private readonly stored: StoredCodec;
  /** That of the current run. */
  private log: LetterLog | undefined = undefined;
  /** Whether the files may have a letter. Until then there is nothing to erase. */
  private isFiled: boolean;
  private hasOverflowed = false;

  constructor(
    private readonly graph: Graph,
    private readonly codec: WireCodec,
    /** 0 if none are kept. */
    private readonly keepMs: number,
    private readonly platform: Platform,
    private readonly files: LetterFiles | undefined,
  ) {
    this.stored = codec.stored;
    this.erasures = new Erasures(graph);
    this.isFiled = files?.exist() ?? false;
  }

  get erasureCount(): number {
    return this.erasures.count;
  }

  /** Before the first run. */
  restore(folder: Folder, checkpoint: Checkpoint): void {
    const renames = new Renames(checkpoint.catalog, this.graph, folder.path);
    const { letters, erasures } = readLetters(folder, checkpoint, this.stored);
    for (const bytes of this.keepMs > 0 ? letters : []) this.add(renames.letter(bytes, this.stored), BEFORE_RUN);
    this.isFiled ||= this.files !== undefined && checkpoint.sinksWithMail.includes(DEAD_LETTER_SINK);
    for (const erasure of erasures)
      this.erase('from' in erasure ? { ...erasure, from: renames.actor(erasure.from) } : erasure);
  }

  /** A run begins. The last one's letters from `safeEpoch` on were undone with their turns. What was removed stays so. */
  beginRun(segments: SegmentLog, safeEpoch: number): LetterLog {
    const { shelf, erasures, stored, platform } = this;
    for (const letter of shelf.all) {
      if (letter.madeIn >= safeEpoch) shelf.remove(letter);
      letter.madeIn = BEFORE_RUN;
    }
    return (this.log = new LetterLog(segments, shelf, erasures, stored, platform.tuning.minCompactBytes));
  }

  /** For each frame of kind `deadLetter`. */
  hear(frame: Frame): void {
    const { target, timestamp: epoch } = frame;
    if (target === LetterNews.reportFiled) this.isFiled = true;
    else if (target === LetterNews.keep) this.add(this.letterIn(frame), epoch);
    else if (target === LetterNews.forgetKey) {
      const [from, key] = this.codec.read(frame) as [string, string];
      for (const letter of this.shelf.ofKey(from, key)) this.takeOut(letter, epoch);
      this.erase({ from, keyHash: hashOfKey(key), at: this.platform.clock.now() });
    }
  }

  find(id: string): Kept | undefined {
    const letter = this.shelf.get(id);
    return letter && !this.isExpired(letter) ? letter : undefined;
  }

  /** Those that are kept now and still are when their turn comes. So retrying each, as it comes, has an end. */
  *list(from: string | undefined, key: string | undefined): Iterable<DeadLetter> {
    for (const kept of from !== undefined && key !== undefined ? this.shelf.ofKey(from, key) : this.shelf.all) {
      if ((from ?? kept.from) !== kept.from || (key ?? kept.key) !== kept.key || !this.find(kept.id)) continue;
      const { retry: _retry, ...letter } = this.open(kept);
      yield letter;
    }
  }

  /** A message that the app cannot read any more is replaced by the reason. */
  open({ bytes }: Kept): FullLetter {
    const { head, message } = splitLetter(bytes, this.stored);
    try {
      return { ...head, message: this.stored.decode(message) };
    } catch (error) {
      return { ...head, retry: undefined, message: `The message cannot be read: ${messageOf(error)}` };
    }
  }

  /** For good: the files lose it too. */
  takeOut(letter: Kept, epoch: number): void {
    this.remove(letter, epoch);
    this.erase({ id: letter.id });
  }

  /** Drops the oldest for as long as they have expired, or too much is kept. */
  trim(): void {
    const { shelf } = this;
    for (let { oldest } = shelf; oldest; oldest = shelf.oldest) {
      if (!this.isExpired(oldest)) {
        if (shelf.bytes <= MAX_KEPT_LETTER_BYTES) break;
        this.warnOfOverflow();
      }
      this.remove(oldest, BEFORE_RUN);
    }
  }

  /** As `trim`, but it looks at every letter, since the clock may have been set back. */
  expire(): void {
    for (const letter of this.shelf.all) if (this.isExpired(letter)) this.remove(letter, BEFORE_RUN);
  }

  /** Carries out the oldest `count` erasures. Their letters must be in published files by now. */
  async eraseFromFiles(count: number): Promise<void> {
    if (count === 0) return;
    const matches = this.erasures.matcher(count);
    await this.files!.erase((letter) => matches(letter) && !this.shelf.get(letter.id ?? ''));
    this.erasures.drop(count);
  }

  /** A letter of kind `state` comes again after a restore. */
  private add(bytes: Bytes, madeIn: number): void {
    const { shelf } = this;
    const { id, at, from, key } = splitLetter(bytes, this.stored).head;
    if (shelf.get(id)) return;
    const letter = { id, at, from, key, bytes, madeIn };
    shelf.add(letter);
    this.log?.noteAdded(letter);
    this.trim();
  }

  private remove(letter: Kept, epoch: number): void {
    this.shelf.remove(letter);
    this.log?.noteRemoved(letter, epoch);
  }

  private erase(erasure: Erasure): void {
    if (!this.isFiled) return;
    this.erasures.add(erasure);
    this.log?.noteErasure(erasure);
    if (this.erasures.count % ERASURES_PER_PASS === 0) this.onManyErasures();
  }

  private isExpired({ at }: Kept): boolean {
    return at + this.keepMs <= this.platform.clock.now();
  }

  /** A copy with memory of its own, so that it keeps no pool alive, and without the frame's padding. */
  private letterIn(frame: Frame): Bytes {
    const reader = new ByteReader().open(frame.bytes, frame.next);
    reader.at = frame.valueAt;
    for (let values = 0; values < 2; values++) this.stored.skip(reader);
    const bytes = allocate(reader.at - frame.valueAt);
    frame.bytes.copy(bytes, 0, frame.valueAt, reader.at);
    return bytes;
  }

  private warnOfOverflow(): void {
    if (this.hasOverflowed) return;
    this.hasOverflowed = true;
    this.platform.warn(
      'More than the limit of 64 MiB of dead letters is kept for retrying, so from now on the oldest go. ' +
        'Mend their cause, and retry or discard them.',
    );
  }
}
