/** Tells a file's encoding from its bytes, and refuses to guess where they could be several things. */
import { isUtf8 } from 'node:buffer';
import type Iconv from 'iconv-lite';
import { Unreadable } from '../unreadable.js';

/** How content becomes text. 'converted' is UTF-8 made from a code page, where U+FFFD marks a byte that it lacks. */
export type Charset = 'utf-8' | 'windows-1252' | 'converted';

export const SET_ENCODING = "Save the file as UTF-8, or set encoding, for example to 'windows-1250' or 'shift_jis'.";

const MARKS: [start: string, encoding: string][] = [
  ['\xef\xbb\xbf', 'utf-8'],
  ['\xff\xfe\0\0', 'utf-32le'],
  ['\0\0\xfe\xff', 'utf-32be'],
  ['\xff\xfe', 'utf-16le'],
  ['\xfe\xff', 'utf-16be'],
];
const NOT_TEXT: [start: string, what: string][] = [
  ['PK\x03\x04', 'a zip archive or an Excel workbook'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook'],
  ['PAR1\x15', 'a Parquet file'],
  ['%PDF-', 'a PDF document'],
  ['\x1f\x8b', 'gzipped twice'],
  ['\x28\xb5\x2f\xfd', 'compressed with zstd'],
  ['\xfd7zXZ', 'compressed with xz'],
  ['BZh91AY', 'compressed with bzip2'],
  ['7z\xbc\xaf', 'a 7-Zip archive'],
  ['Rar!\x1a', 'a RAR archive'],
  ['ARROW1\0', 'an Arrow file'],
  ['SQLite format 3\0', 'an SQLite database'],
];

// The patterns below match bytes, read as Latin-1.
/** Without the lead byte of N'Ko, which is also the ß before a closing quote. */
const UTF8_CHARACTER = /[\xc2-\xde][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;
const HIGH_RUN = /[\x80-\xff]+/g;
/** Inside a word, what Windows-1252 shows for the letters of Central European, Mac and DOS code pages. */
const SIGN_IN_WORD = /[A-Za-z][\x82-\x84\x86-\x8c\x8e\x9f\xa3\xa5\xaf\xb1\xb3\xb6\xb9\xbc\xbe\xbf][a-z]/;

/** Loaded on demand, as its tables are large. Node 20's own decoder gets Windows-1252 wrong. */
export async function loadIconv(): Promise<typeof Iconv> {
  return (await import('iconv-lite')).default;
}

/** Undefined for a file that starts as ASCII does, when no option names its encoding. */
export function encodingFromStart(start: Buffer, option: string | undefined): string | undefined {
  const text = start.toString('latin1');
  const binary = NOT_TEXT.find(([magic]) => text.startsWith(magic));
  if (binary) throw new Unreadable(`It is ${binary[1]}. Save it as CSV or JSON, plain or gzipped.`);
  if (/^.{257}ustar(?:\0| {2})/s.test(text))
    throw new Unreadable('It is a tar archive. Unpack it, and read its files.');
  const marked = MARKS.find(([mark]) => text.startsWith(mark));
  if (marked) return marked[1];
  if (option !== undefined && !/^utf-?16$/i.test(option)) return option;
  // Delimiters, digits and line breaks give UTF-16 a zero in every other byte.
  const zeros = [0, 0];
  for (let i = 0; i < start.length; i++) if (start[i] === 0) zeros[i % 2]++;
  if (option === undefined && Math.abs(zeros[0] - zeros[1]) <= start.length / 8) return undefined;
  return zeros[0] > zeros[1] ? 'utf-16be' : 'utf-16le';
}

/** The encodings that need no conversion. */
export function nativeCharset(encoding: string): Charset | undefined {
  if (/^utf-?8$/i.test(encoding)) return 'utf-8';
  return /^(?:windows-?|cp)1252$/i.test(encoding) ? 'windows-1252' : undefined;
}

/** From the first bytes of a file that are not all ASCII. Undefined if they look like some other code page. */
export function guessCharset(bytes: Buffer): Charset | undefined {
  if (isUtf8(bytes)) return 'utf-8';
  const text = bytes.toString('latin1');
  const high = countHigh(text);
  // Mostly UTF-8: the records with stray bytes are then the bad ones.
  if (countHigh(text.replace(UTF8_CHARACTER, '')) * 3 <= high) return 'utf-8';
  if (cannotBeWestern(text)) return undefined;
  // Western text has its accents among ASCII letters. Other scripts have whole words of high bytes.
  let foreign = 0;
  for (const { 0: run, index } of text.matchAll(HIGH_RUN)) {
    const letters = run.replace(/[\x80\x84\x85\x91-\x97\xa0\xa3\xa7\xab\xbb]/g, '').length;
    const inWord = /[a-z]/i.test(text.charAt(index - 1) + text.charAt(index + run.length));
    if (letters >= (inWord ? 4 : 2)) foreign += run.length;
  }
  return foreign * 4 > high ? undefined : 'windows-1252';
}

/** Whether bytes, read as Latin-1, hold what no text in Windows-1252 does. */
export function cannotBeWestern(latin1: string): boolean {
  return /[\x81\x8d\x8f\x90\x9d]|[\xc0-\xff]{5}/.test(latin1) || SIGN_IN_WORD.test(latin1);
}

function countHigh(text: string): number {
  return text.length - text.replace(HIGH_RUN, '').length;
}
