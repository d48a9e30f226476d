/** A stretch of content that starts between two records, and what a parser does with one. */
import { isAscii } from 'node:buffer';
import { MAX_VALUE_BYTES } from '../../../../actors/checks/limits.js';
import type { TextDecoding } from '../bytes/text-decoding.js';
import type { Unreadable } from '../unreadable.js';

export const TAB = 9;
export const LF = 10;
export const CR = 13;
export const SPACE = 32;
export const QUOTE = 34;
export const COMMA = 44;
export const BACKSLASH = 92;

const LINE_BREAK = /[\r\n]/g;

export const RECORD_LIMIT = `the limit of ${MAX_VALUE_BYTES / 2 ** 20} MiB for one record`;

export interface Parser {
  /** Adds the block's whole records to `output`, and returns how many bytes it is done with. */
  parse(block: Block, output: Output): number;
  /** Whether the bytes that it is done with end after an item of a JSON array. */
  readonly inArray?: boolean;
  /** See `RunningTotals`. */
  readonly totals?: readonly number[];
}

export interface Output {
  readonly records: unknown[];
  /** Reports a record that cannot be read. It throws unless the source makes dead letters. */
  bad(fault: Fault): void;
}

export interface Fault {
  problem: Unreadable;
  /** The record's bytes. */
  start: number;
  end: number;
  /** The byte that the message points at. */
  at: number;
  /** Names the column or field, in place of the count of characters. */
  column?: string;
  /** The records after it cannot be found, so not even a source that makes dead letters can go on. */
  fatal?: boolean;
}

export class Block {
  /** One character a byte, so that the two share their indexes. */
  readonly latin1: string;
  /** The same bytes, to be compared four at a time. */
  readonly words: DataView;
  readonly ascii: boolean;

  constructor(
    readonly bytes: Buffer,
    /** Nothing follows it, so its last line needs no line break. */
    readonly final: boolean,
    readonly decoding: TextDecoding,
  ) {
    this.latin1 = bytes.toString('latin1');
    this.words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.ascii = isAscii(bytes);
  }

  /** May share the block's memory, which is safe because the runtime copies what it keeps. Throws `Unreadable`. */
  text(start: number, end: number): string {
    return this.isAsciiAt(start, end) ? this.latin1.slice(start, end) : this.decoding.decode(this.bytes, start, end);
  }

  /** The index of the next line break, or the length of the block. */
  lineEnd(from: number): number {
    LINE_BREAK.lastIndex = from;
    return LINE_BREAK.test(this.latin1) ? LINE_BREAK.lastIndex - 1 : this.latin1.length;
  }

  private isAsciiAt(start: number, end: number): boolean {
    if (this.ascii) return true;
    for (let i = start; i < end; i++) if (this.bytes[i] >= 0x80) return false;
    return true;
  }
}
