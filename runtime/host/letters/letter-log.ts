/** Writes the changes to the kept dead letters into the checkpoints of one run. The run's first holds them all. */
import type { Span } from '../../checkpoint/log/format.js';
import type { SegmentLog } from '../../checkpoint/log/segment-log.js';
import { type Erasure, letterChunks } from '../../checkpoint/log/stored-letters.js';
import type { StoredCodec } from '../../codec/stored/stored-codec.js';
import type { Erasures } from './erasures.js';
import type { Kept, LetterShelf } from './letter-shelf.js';

/** The log is written anew once it is this many times what is kept. */
const MAX_GROWTH = 2;
const ERASURE_BYTES = 100;

export class LetterLog {
  /** What the log does not have yet. */
  private unlogged: Set<Kept>;
  private removed: string[] = [];
  private erasures: Erasure[];
  /** While a checkpoint is taken: the letters that it holds although they are gone, as they were removed after its cut. */
  private cut: { readonly epoch: number; readonly lingering: Set<Kept> } | undefined = undefined;

  constructor(
    readonly segments: SegmentLog,
    private readonly shelf: LetterShelf,
    private readonly allErasures: Erasures,
    private readonly codec: StoredCodec,
    /** A log below this size is not written anew. */
    private readonly minBytes: number,
  ) {
    this.unlogged = new Set(shelf.all);
    this.erasures = allErasures.all;
  }

  noteAdded(letter: Kept): void {
    this.unlogged.add(letter);
  }

  /** `epoch` is that of whoever removed it. */
  noteRemoved(letter: Kept, epoch: number): void {
    if (this.cut && epoch >= this.cut.epoch) this.cut.lingering.add(letter);
    else if (!this.unlogged.delete(letter)) this.removed.push(letter.id);
  }

  noteErasure(erasure: Erasure): void {
    this.erasures.push(erasure);
  }

  beginCut(epoch: number): void {
    this.cut = { epoch, lingering: new Set() };
  }

  /** Call it once all that the threads sent before their cuts has arrived. With `isFresh`, nothing older stays in use. */
  async store(isFresh: boolean): Promise<{ spans: Span[]; bytes: number }> {
    const { segments, shelf, allErasures } = this;
    const { epoch, lingering } = this.cut!;
    const liveBytes = shelf.bytes + ERASURE_BYTES * allErasures.count;
    if (isFresh || segments.bytes > Math.max(this.minBytes, MAX_GROWTH * liveBytes)) {
      // What a failed checkpoint has left would go into the new generation, and bring letters back.
      await segments.sync(segments.generation);
      segments.nextGeneration();
      this.unlogged = new Set([...lingering, ...shelf.all]);
      this.removed = [];
      this.erasures = allErasures.all;
    }
    const added = [...this.unlogged].filter(({ madeIn }) => madeIn < epoch);
    for (const letter of added) this.unlogged.delete(letter);
    const changes = {
      added: added.map(({ bytes }) => bytes),
      removed: this.removed.splice(0),
      erasures: this.erasures.splice(0),
    };
    let bytes = 0;
    for (const chunk of letterChunks(changes, this.codec)) {
      segments.append(chunk);
      bytes += chunk.length;
    }
    // An app that has no dead letters pays nothing.
    if (segments.bytes === 0) return { spans: [], bytes };
    const extents = await segments.sync(segments.generation);
    return { spans: extents.map(({ file, start, end }) => ({ file, start, end })), bytes };
  }

  /** Whether the checkpoint has succeeded or not. */
  endCut(): void {
    const lingering = this.cut?.lingering ?? [];
    this.cut = undefined;
    for (const letter of lingering) this.noteRemoved(letter, 0);
  }
}
