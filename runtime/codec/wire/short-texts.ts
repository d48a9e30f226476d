/**
 * Short Latin-1 strings on the wire: a length, then the characters in whole words. Messages repeat such strings, as
 * currencies, countries and kinds of event. Handing out the same one again spares making it, spares the collector each
 * copy that is put into state, and lets comparisons go by address.
 */
import type { ByteReader, ByteWriter } from '../bytes.js';
import { readLatin1 } from '../latin1.js';

/** Up to this length, copying a string char by char beats a call into Node. */
export const MAX_SHORT_CHARS = 32;
/** Two words. */
const MAX_KEPT_CHARS = 8;
const KEPT_BITS = 9;

/** Returns false, having written nothing, if the text is not Latin-1. `tag` goes first. */
export function writeShortText(writer: ByteWriter, tag: number, text: string): boolean {
  const { length } = text;
  writer.reserve(6 + length);
  const { view } = writer;
  const at = writer.at + 2;
  const whole = length & ~3;
  let seen = 0;
  for (let index = 0; index < whole; index += 4) {
    const a = text.charCodeAt(index);
    const b = text.charCodeAt(index + 1);
    const c = text.charCodeAt(index + 2);
    const d = text.charCodeAt(index + 3);
    seen |= a | b | c | d;
    view.setInt32(at + index, a | (b << 8) | (c << 16) | (d << 24), true);
  }
  const a = whole < length ? text.charCodeAt(whole) : 0;
  const b = whole + 1 < length ? text.charCodeAt(whole + 1) : 0;
  const c = whole + 2 < length ? text.charCodeAt(whole + 2) : 0;
  if ((seen | a | b | c) > 0xff) return false;
  view.setInt32(at + whole, a | (b << 8) | (c << 16), true);
  view.setUint16(writer.at, tag | (length << 8), true);
  writer.at += 2 + ((length + 3) & ~3);
  return true;
}

export class ShortTexts {
  private readonly kept = new Array<string>(1 << KEPT_BITS).fill('');
  /**
   * Four to a place: the two words and the length of its text, and the hash of the last text that came there.
   * A text takes the place if it comes twice in a row, so ids, which do not repeat, push nothing out.
   */
  private readonly cells = new Int32Array(4 << KEPT_BITS);

  /** The reader stands after the tag. */
  read(reader: ByteReader): string {
    const { view } = reader;
    const length = view.getUint8(reader.at);
    const at = reader.at + 1;
    reader.at = at + ((length + 3) & ~3);
    if (length === 0 || length > MAX_KEPT_CHARS) return readLatin1(reader.bytes, at, length);
    const { cells, kept } = this;
    const first = view.getInt32(at, true);
    const second = length > 4 ? view.getInt32(at + 4, true) : 0;
    const hash = Math.imul(first ^ Math.imul(second, 0x85ebca6b), 0x9e3779b1);
    const place = hash >>> (32 - KEPT_BITS);
    const cell = 4 * place;
    const isRepeat = cells[cell + 3] === hash;
    cells[cell + 3] = hash;
    if (cells[cell] === first && cells[cell + 1] === second && cells[cell + 2] === length) return kept[place];
    const text = readLatin1(reader.bytes, at, length);
    if (!isRepeat) return text;
    cells[cell] = first;
    cells[cell + 1] = second;
    cells[cell + 2] = length;
    return (kept[place] = text);
  }
}
