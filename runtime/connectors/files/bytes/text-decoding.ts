/** Decodes the records of one file, in the charset that is named for it or that its first accents show. */
import { isUtf8 } from 'node:buffer';
import type Iconv from 'iconv-lite';
import { Unreadable } from '../unreadable.js';
import { cannotBeWestern, type Charset, guessCharset, loadIconv, SET_ENCODING } from './encodings.js';

/** UTF-8's accented letters and punctuation, read as Windows-1252. */
const MISREAD_UTF8 = /Ã[\u00a1-\u00bfŸ–œ„‰]|â€/;

export class TextDecoding {
  private iconv: typeof Iconv | undefined;

  constructor(
    private readonly named: Charset | undefined,
    /** Kept in the position, so that a restart reads the rest as the start was read. */
    public guessed: Charset | undefined,
  ) {}

  /** Must see bytes that are not ASCII before `decode` does. Their end may be in the middle of a character. */
  async inspect(bytes: Buffer, final: boolean): Promise<void> {
    if (!this.named && !this.guessed) {
      let end = bytes.length;
      while (!final && end > 0 && bytes[end - 1] >= 0x80) end--;
      const whole = bytes.subarray(0, end);
      if (whole.some((byte) => byte >= 0x80)) this.guessed = guessCharset(whole);
    }
    if ((this.named ?? this.guessed) === 'windows-1252') this.iconv ??= await loadIconv();
  }

  /** Throws `Unreadable` rather than give a wrong character. */
  decode(bytes: Buffer, start: number, end: number): string {
    const text = this.decodeLoosely(bytes, start, end);
    const charset = this.named ?? this.guessed;
    if (charset === 'windows-1252') {
      if (this.named || !(MISREAD_UTF8.test(text) || cannotBeWestern(bytes.toString('latin1', start, end))))
        return text;
      throw new Unreadable(`The text is not Windows-1252, as earlier text in the file seemed to be. ${SET_ENCODING}`);
    }
    if (!text.includes('\ufffd')) return text;
    if (charset === 'converted') throw new Unreadable(`The text is not in the given encoding. ${SET_ENCODING}`);
    if (isUtf8(bytes.subarray(start, end))) return text;
    const what = charset ? 'not UTF-8, which the file is read as' : 'neither UTF-8 nor, by its look, Windows-1252';
    throw new Unreadable(`The text is ${what}. ${SET_ENCODING}`);
  }

  /** For text that is only shown. */
  decodeLoosely(bytes: Buffer, start: number, end: number): string {
    return this.iconv ? this.iconv.decode(bytes.subarray(start, end), 'cp1252') : bytes.toString('utf8', start, end);
  }
}
