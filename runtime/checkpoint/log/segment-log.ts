/**
 * One participant's append-only log of chunks, over a series of segment files. A chunk stays in memory until it is
 * durable. If a write fails, the segment is given up at its last good length, and the chunk goes into the next one.
 */
import type { GroupRange } from '../../codec/key.js';
import type { AppendFile, Folder } from '../folder/folder.js';
import type { Extent, Span } from './format.js';

/** A chunk that was appended. It learns its place once it is durable. */
export interface Appended {
  bytes: Buffer | undefined;
  span: Span | undefined;
  readonly shares: Shares;
}

/** By an actor's place in the catalog: how many bytes are its records. */
export type Shares = readonly number[];

interface Segment {
  readonly name: string;
  readonly number: number;
  readonly generation: number;
  readonly file: AppendFile;
  length: number;
  readonly shares: number[];
}

export function segmentName(run: string, participant: number, number: number): string {
  return `${run}-${participant}-${number}.seg`;
}

export function parseSegmentName(name: string): { run: string; participant: number; number: number } | undefined {
  const match = /^(\w+)-(\d+)-(\d+)\.seg$/.exec(name);
  return match ? { run: match[1], participant: Number(match[2]), number: Number(match[3]) } : undefined;
}

export class SegmentLog {
  /** All that was appended and is not durable yet. */
  pendingBytes = 0;
  private currentGeneration = 0;
  /** Of all chunks that the log needs, durable or not. */
  private readonly shares: number[] = [];
  private inheritedShares: Shares = [];
  private queued: Appended[] = [];
  private failed: Appended[] = [];
  private segments: Segment[] = [];
  private open: Segment | undefined = undefined;
  private nextNumber = 1;
  private writing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly folder: Folder,
    private readonly nameOf: (number: number) => string,
    private readonly groups: GroupRange,
    /** What the log goes on from. It counts as generation 0. */
    private inherited: readonly Extent[] = [],
  ) {}

  /** Chunks appended from now on go to segments of this generation, or of a later one. */
  get generation(): number {
    return this.currentGeneration;
  }

  /** The log needs none of its own segments below this number. */
  get firstSegment(): number {
    return this.segments[0]?.number ?? this.nextNumber;
  }

  /** The room that it keeps in use. After a rescale, an inherited file counts in full for each log that needs it. */
  get bytes(): number {
    const ends = new Map<string, number>();
    for (const { file, end } of this.extents()) ends.set(file, Math.max(end, ends.get(file) ?? 0));
    return [...ends.values()].reduce((sum, end) => sum + end, this.pendingBytes);
  }

  /** The bytes of an actor's records, outdated ones too. */
  bytesOf(actor: number): number {
    return this.shares[actor] ?? 0;
  }

  /** Says what the inherited extents hold, once they have been read. */
  countInherited(shares: Shares): void {
    this.inheritedShares = shares;
    addShares(this.shares, shares, 1);
  }

  nextGeneration(): number {
    return ++this.currentGeneration;
  }

  append(bytes: Buffer, shares: Shares = []): Appended {
    const chunk = { bytes, span: undefined, shares };
    addShares(this.shares, shares, 1);
    this.queued.push(chunk);
    this.pendingBytes += bytes.length;
    return chunk;
  }

  /**
   * Makes all chunks appended so far durable, and resolves with the extents that end right after them. Generations
   * before `keepFrom` are left out, now and from now on.
   */
  sync(keepFrom = 0): Promise<Extent[]> {
    const { queued, generation } = this;
    this.queued = [];
    const done = this.writing.then(async () => {
      await this.write([...this.failed, ...queued], generation);
      if (keepFrom > 0) this.dropBefore(keepFrom);
      return this.extents();
    });
    this.writing = done.catch(() => {});
    return done;
  }

  async close(): Promise<void> {
    await this.writing;
    this.closeSegment();
  }

  private dropBefore(generation: number): void {
    const dropped = this.segments.filter((segment) => segment.generation < generation);
    for (const shares of [this.inheritedShares, ...dropped.map(({ shares }) => shares)])
      addShares(this.shares, shares, -1);
    this.inherited = this.inheritedShares = [];
    if (this.open && this.open.generation < generation) this.closeSegment();
    this.segments = this.segments.filter((segment) => segment.generation >= generation);
  }

  private extents(): Extent[] {
    const own = this.segments.filter(({ length }) => length > 0);
    const { from, to } = this.groups;
    return [...this.inherited, ...own.map(({ name, length }) => ({ file: name, start: 0, end: length, from, to }))];
  }

  private async write(chunks: Appended[], generation: number): Promise<void> {
    if (chunks.length === 0) return;
    this.failed = chunks;
    if (this.open && this.open.generation !== generation) this.closeSegment();
    const segment = (this.open ??= this.createSegment(generation));
    try {
      await segment.file.appendDurably(chunks.map((chunk) => chunk.bytes!));
      if (segment.length === 0) await this.folder.sync();
    } catch (error) {
      this.closeSegment();
      if (segment.length === 0) this.folder.remove(this.segments.pop()!.name);
      throw error;
    }
    this.failed = [];
    for (const chunk of chunks) {
      const { length } = chunk.bytes!;
      chunk.span = { file: segment.name, start: segment.length, end: (segment.length += length) };
      chunk.bytes = undefined;
      this.pendingBytes -= length;
      addShares(segment.shares, chunk.shares, 1);
    }
  }

  private createSegment(generation: number): Segment {
    const number = this.nextNumber++;
    const name = this.nameOf(number);
    const segment = { name, number, generation, file: this.folder.create(name), length: 0, shares: [] };
    this.segments.push(segment);
    return segment;
  }

  private closeSegment(): void {
    const { open } = this;
    this.open = undefined;
    open?.file.close();
  }
}

function addShares(total: number[], shares: Shares, sign: 1 | -1): void {
  shares.forEach((bytes, actor) => (total[actor] = (total[actor] ?? 0) + sign * bytes));
}

/** The places of durable chunks, with neighbours joined. */
export function spansOfChunks(chunks: readonly Appended[]): Span[] {
  const spans: Span[] = [];
  for (const { span } of chunks) {
    const last = spans.at(-1);
    if (last?.file === span!.file && last.end === span!.start) spans[spans.length - 1] = { ...last, end: span!.end };
    else spans.push(span!);
  }
  return spans;
}
