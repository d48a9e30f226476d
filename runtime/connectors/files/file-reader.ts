/** Reads one file from a position, a batch at a time. */
import { isAscii } from 'node:buffer';
import { MAX_VALUE_BYTES } from '../../../actors/checks/limits.js';
import type { SourceContext } from '../../../actors/source.js';
import { Content, lastBytes } from './bytes/content.js';
import { FileChanged } from './bytes/raw-file.js';
import { TextDecoding } from './bytes/text-decoding.js';
import { cannotResume, errorAt } from './file-errors.js';
import type { ReadOptions } from './file-options.js';
import { Block, CR, type Fault, LF, type Output, type Parser, RECORD_LIMIT } from './formats/block.js';
import { parserFor } from './formats/layout.js';
import { placeAfter } from './formats/place.js';
import { EDGE_BYTES, type FileBatch, type FilePosition, fingerprint } from './position.js';
import { Unreadable } from './unreadable.js';
import { declaredColumns } from './values/columns.js';
import { type Convention, Conventions, Undecided } from './values/conventions.js';

/** From 128 KiB on, V8 maps fresh pages for each block's text, which costs a tenth of the speed. */
const CHUNK_BYTES = 96 * 1024;
/** Decoded, it still fits a message. */
const MAX_DEAD_LETTER_BYTES = 4 * 2 ** 20;

/** What stays the same while a split is read. */
export interface Reading {
  readonly options: ReadOptions;
  readonly context: SourceContext;
  readonly chunkBytes?: number;
}

/** Between batches it holds the unfinished record and the two edges of what it has read. */
export class FileReader {
  readonly content: Content;
  /** The first bytes of what has been read. */
  head: Buffer = Buffer.alloc(0);
  private readonly conventions: Conventions;
  private parser: Parser;
  private decoding!: TextDecoding;

  /** The last bytes of what has been read. */
  tail: Buffer = this.head;
  /** The content after `position` that has been read. */
  private unparsed: Buffer = this.head;

  constructor(
    readonly path: string,
    public position: FilePosition,
    private readonly reading: Reading,
    lookingAhead = false,
  ) {
    const { options, chunkBytes = CHUNK_BYTES } = reading;
    this.conventions = new Conventions(options, position, lookingAhead);
    this.parser = parserFor(position, declaredColumns(options, this.conventions));
    this.content = new Content(path, chunkBytes, options.follow);
  }

  /** Throws `FileChanged` unless the file holds what was read before the position. */
  async open(): Promise<void> {
    const { content, position } = this;
    await content.open(this.reading.options.encoding);
    this.decoding = new TextDecoding(content.charset, position.charset);
    ({ head: this.head, tail: this.tail } = await content.skipTo(position.offset, EDGE_BYTES));
    if (fingerprint(this.head, this.tail) !== position.fingerprint) throw new FileChanged();
    this.position = { ...position, inode: content.raw.inode, ended: undefined, gone: undefined };
  }

  /** Undefined at the present end of the file. Unless it is `growing`, a last line needs no line break. */
  async next(growing: boolean): Promise<FileBatch | undefined> {
    for (;;) {
      const atEnd = await this.readMore();
      // A gzip stream says itself where it ends.
      const final = atEnd && (!growing || this.content.gzipped);
      if (!isAscii(this.unparsed)) await this.decoding.inspect(this.unparsed, final);
      const batch = await this.parse(new Block(this.unparsed, final, this.decoding));
      if (batch || atEnd || this.reading.context.signal.aborted) return batch;
    }
  }

  close(): Promise<void> {
    return this.content.close();
  }

  /** At least doubles an unfinished record, so that a long one is scanned only a few times. Says if the file ended. */
  private async readMore(): Promise<boolean> {
    const chunks = this.unparsed.length > 0 ? [this.unparsed] : [];
    const wantedBytes = Math.min(this.unparsed.length * 2, MAX_VALUE_BYTES);
    let atEnd = false;
    for (let lengthBytes = this.unparsed.length; !atEnd && lengthBytes <= wantedBytes;) {
      // Never more than one byte past the limit, so that no record over it is ever whole.
      const room = MAX_VALUE_BYTES + 1 - lengthBytes;
      const chunk = await (room < CHUNK_BYTES ? this.content.take(room) : this.content.next());
      atEnd = chunk.length === 0;
      if (!atEnd) chunks.push(chunk);
      lengthBytes += chunk.length;
    }
    this.unparsed = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
    return atEnd;
  }

  /** Undefined if the block holds nothing whole. */
  private async parse(block: Block): Promise<FileBatch | undefined> {
    const { inside, layout, place } = this.position;
    const { length } = block.bytes;
    if (length > 0 && (inside === 'long-line' || inside === 'last-row')) {
      const end = block.lineEnd(0);
      if (inside === 'last-row' && end > 0) {
        throw cannotResume(this.path, `has more on line ${place.line}, which had been read as its whole last row`);
      }
      return this.advance(block, Math.min(end + 1, length), [], end === length ? inside : undefined);
    }
    // The second half of a line break would be taken for an empty line.
    if (layout.format === 'lines' && place.afterCr && block.bytes[0] === LF) return this.advance(block, 1, [], inside);
    if (this.conventions.lookingAhead) this.conventions.overhear(block.latin1);

    const faults: Fault[] = [];
    const output: Output = { records: [], bad: (fault) => this.note(fault, faults) };
    let done: number;
    try {
      // A search for a line break is much faster than a parser's scan of an endless line.
      const mayHoldRecord = block.final || layout.format === 'json' || block.lineEnd(0) < length;
      done = mayHoldRecord ? this.parser.parse(block, output) : 0;
      if (done === 0 && length > MAX_VALUE_BYTES) {
        const problem = new Unreadable(`The record does not end within ${RECORD_LIMIT}. Split it, or set format.`);
        output.bad({ problem, start: 0, end: length, at: 0, fatal: layout.format === 'json' });
        this.deadLetter(block, faults);
        return this.advance(block, length, [], 'long-line');
      }
    } catch (thrown) {
      if (!(thrown instanceof Stopped)) throw thrown;
      const { problem, at, column, fatal } = thrown.fault;
      if (problem instanceof Undecided && (await this.lookAhead(problem.convention))) {
        this.parser = parserFor(this.position, declaredColumns(this.reading.options, this.conventions));
        return this.parse(block);
      }
      if (this.reading.context.signal.aborted) return undefined;
      const code = problem instanceof Undecided ? 'AMBIGUOUS_FILE' : fatal ? 'BAD_FILE' : 'BAD_RECORD';
      const remedy = code === 'BAD_RECORD' ? " To go on past such records, set onBadRecord: 'dead-letter'." : '';
      throw errorAt(code, this.path, placeAfter(this.position.place, block, 0, at), problem.reason + remedy, column);
    }
    if (done === 0) return undefined;
    this.deadLetter(block, faults);
    const isByLine = layout.format === 'csv' || layout.format === 'lines';
    const openRow = isByLine && block.bytes[done - 1] !== LF && block.bytes[done - 1] !== CR;
    return this.advance(block, done, output.records, this.parser.inArray ? 'array' : openRow ? 'last-row' : undefined);
  }

  private note(fault: Fault, faults: Fault[]): void {
    if (fault.fatal || fault.problem instanceof Undecided) throw new Stopped(fault);
    if (this.conventions.lookingAhead) return;
    if (this.reading.options.onBadRecord !== 'dead-letter') throw new Stopped(fault);
    faults.push(fault);
  }

  /** Only once the block is through, since it may be parsed twice. */
  private deadLetter(block: Block, faults: readonly Fault[]): void {
    let { place } = this.position;
    let from = 0;
    for (const { problem, start, end, at, column } of faults) {
      place = placeAfter(place, block, from, at);
      from = at;
      const text = this.decoding.decodeLoosely(block.bytes, start, Math.min(end, start + MAX_DEAD_LETTER_BYTES));
      this.reading.context.deadLetter(text, errorAt('BAD_RECORD', this.path, place, problem.reason, column));
    }
  }

  /** Reads on until a value settles the convention, and says whether one did. At worst it reads the file twice. */
  private async lookAhead(convention: Convention): Promise<boolean> {
    const { conventions, position } = this;
    const scout = new FileReader(this.path, position, this.reading, true);
    const found = scout.conventions;
    try {
      await scout.open();
      while (!found.hasSeenEnough(convention) && !this.reading.context.signal.aborted) {
        if (!(await scout.next(this.reading.options.follow ?? false))) break;
      }
    } finally {
      await scout.close();
    }
    const commaSeparated = position.layout.format !== 'csv' || position.layout.delimiter === ',';
    return conventions.learn(convention, found, commaSeparated);
  }

  private advance(block: Block, done: number, records: unknown[], inside: FilePosition['inside']): FileBatch {
    const { position, conventions } = this;
    const passed = block.bytes.subarray(0, done);
    if (this.head.length < EDGE_BYTES) {
      this.head = Buffer.concat([this.head, passed.subarray(0, EDGE_BYTES - this.head.length)]);
    }
    this.tail = lastBytes(this.tail, passed, EDGE_BYTES);
    this.unparsed = Buffer.from(block.bytes.subarray(done));
    this.position = {
      ...position,
      offset: position.offset + done,
      place: placeAfter(position.place, block, 0, done),
      fingerprint: fingerprint(this.head, this.tail),
      charset: this.decoding.guessed,
      ...conventions.decisions,
      inside,
      totals: this.parser.totals,
    };
    return { records, position: this.position };
  }
}

/** Unwinds a parser at a fault that is not to be passed over. */
class Stopped {
  constructor(readonly fault: Fault) {}
}
