/**
 * What a file's name suggests: which log it may have been rotated from, and in what order. Names only say where to look.
 * Whether a file has been read is told by its content alone.
 */
import { basename, dirname, join } from 'node:path';

const COMPRESSED = /\.(?:gz|bz2|xz|zst|zip|lz4|Z)$/i;
const EXTENSION = /\.[a-z]\w*$/i;
/** The last count or part of a date. */
const NUMBER = /[._-]\d[\d:TZ+]*$/;
/** A day of the week or a month, which counts as a number that tells no order. */
const CALENDAR_WORD =
  /(?<=[._-])(?:(?:mon|tues|wednes|thurs|fri|satur|sun)day|mon|tue|wed|thu|fri|sat|sun|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?![a-z])/gi;
/** Editors keep the old text under such a name, and the new file goes on from it. */
const BACKUP = /(?:~|\.bak)$/;

const inNumbers = (name: string): string => name.replace(CALENDAR_WORD, '0');

export const isBackup = (path: string): boolean => BACKUP.test(path);

/**
 * The paths that this one is made from by adding numbers and suffixes, the nearest first. For `app-7.log.1.gz` they are
 * `app-7.log.1`, `app-7.log` and `app.log`.
 */
export function originsOf(path: string): string[] {
  const folder = dirname(path);
  const origins: string[] = [];
  for (let name = shorten(basename(path)); name; name = shorten(name)) origins.push(join(folder, name));
  return origins;
}

function shorten(name: string): string | undefined {
  const suffix = COMPRESSED.exec(name) ?? NUMBER.exec(name) ?? /(?:~|\.old)$/.exec(name);
  if (suffix) return name.slice(0, suffix.index);
  const dated = /^(.+\.[a-z]\w*)([._-]\w+)$/i.exec(name) ?? /^(.+\d)([._-]\w+)$/.exec(name);
  if (dated && /\.[a-z]/i.test(dated[1]) && /^.0\d*$/.test(inNumbers(dated[2]))) return dated[1];
  const extension = EXTENSION.exec(name);
  if (!extension) return undefined;
  const stem = name.slice(0, extension.index);
  if (EXTENSION.test(stem)) return stem;
  const number = NUMBER.exec(stem);
  return number?.index ? stem.slice(0, number.index) + extension[0] : undefined;
}

/** `app.log` for `app.log.1` and `app.log-20010131.gz`, which nothing but a rotation names so. */
export function liveNamedBy(path: string): string | undefined {
  return originsOf(path).find((origin) => /\.[a-z]\w*$/i.test(origin) && hasSuffixOf(origin, path));
}

/** Whether `path` is `live` with a count, a date or `.old` after it. */
export function hasSuffixOf(live: string, path: string): boolean {
  return (
    path.startsWith(live) &&
    /^[._-](?:\d[\d._:TZ+-]*|old)$/.test(inNumbers(path.replace(COMPRESSED, '').slice(live.length)))
  );
}

/** False for `app-2.log`, which is as likely to be the log of a second program. */
export function looksRotated(live: string, path: string): boolean {
  const plain = path.replace(COMPRESSED, '');
  if (plain === live || hasSuffixOf(live, path)) return true;
  const extension = EXTENSION.exec(live)?.[0] ?? '';
  const inserted = plain.endsWith(extension) ? plain.slice(live.length - extension.length, -extension.length) : '';
  return /^(?:\.\d+|[._-](?:\d{8}|\d{4}[._-]\d\d)[\d._:TZ+-]*)$/.test(inserted);
}

/** Whether one is named as the other's compressed form, or both as compressed forms of one file. */
export function arePackedAlike(a: string, b: string): boolean {
  return a.replace(COMPRESSED, '') === b.replace(COMPRESSED, '');
}

/** The same for all names that one scheme of rotation gives. */
export function shapeOf(path: string): string {
  return inNumbers(basename(path).replace(COMPRESSED, '')).replace(/\d+/g, '#');
}

/** The numbers that `path` has and `live` lacks. None if a word stands for one of them. */
export function numbersOf(live: string, path: string): number[] {
  const name = basename(path).replace(COMPRESSED, '');
  const own = basename(live);
  const extension = EXTENSION.exec(own)?.[0] ?? '';
  const added = name.slice(
    [own, own.slice(0, own.length - extension.length)].find((start) => name.startsWith(start))?.length,
  );
  if (inNumbers(added) !== added) return [];
  return (added.replace(EXTENSION, '').match(/\d+/g) ?? []).map(Number);
}
