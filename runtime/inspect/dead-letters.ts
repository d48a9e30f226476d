/** The dead letters of a folder: those in the files under it, and those that a checkpoint keeps for retrying. */
import fs from 'node:fs';
import { join } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { DEAD_LETTER_SINK, type DeadLetter } from '../../actors/output.js';
import type { Checkpoint } from '../checkpoint/log/format.js';
import { readLetters, splitLetter } from '../checkpoint/log/stored-letters.js';
import type { PreparedFiles } from '../connectors/files/sink/file-writer.js';
import { jsonLines } from '../connectors/files/sink/json-text.js';
import { parsePartName, pendingName } from '../connectors/files/sink/part-names.js';
import { DEAD_LETTER_FOLDER } from '../platform/node/dead-letter-sink.js';
import { openCodec } from './open-codec.js';
import type { StoredFolder } from './stored-folder.js';
import { ledgersOf } from './thread-parts.js';

const READ_BYTES = 2 ** 16;

export interface FoundLetter extends DeadLetter {
  /** Whether the checkpoint keeps it for retrying. Otherwise only a file has it. */
  readonly isKept: boolean;
}

/** Each once, and those in the files first. All messages are in JSON's forms. */
export function* keptDeadLetters(
  folder: StoredFolder,
  checkpoint: Checkpoint | undefined,
  warn: (message: string) => void,
): Iterable<FoundLetter> {
  const stored = checkpoint ? readLetters(folder, checkpoint, openCodec).letters : [];
  const kept = new Map(stored.map((bytes) => splitLetter(bytes, openCodec)).map((letter) => [letter.head.id, letter]));
  for (const letter of filedLetters(folder, checkpoint, warn)) yield { ...letter, isKept: kept.delete(letter.id) };
  for (const { head, message } of kept.values()) {
    const { retry: _retry, error, ...letter } = head;
    yield { ...parse(jsonLines([{ ...letter, message: openCodec.decode(message), error }]))!, isKept: true };
  }
}

/**
 * Oldest file first. With them are those that `checkpoint` has committed and that are not published yet, as after a
 * crash.
 */
function* filedLetters(
  folder: StoredFolder,
  checkpoint: Checkpoint | undefined,
  warn: (message: string) => void,
): Iterable<DeadLetter> {
  const place = join(folder.path, DEAD_LETTER_FOLDER);
  if (!fs.existsSync(place)) return;
  const committed = checkpoint ? committedLengths(folder, checkpoint) : new Map<string, number>();
  const published = fs.readdirSync(place).filter((name) => parsePartName(name)?.pending === false);
  for (const name of [...new Set([...published, ...committed.keys()])].sort()) {
    // In this order, since a running system may publish it at any moment.
    const pending = committed.has(name) ? open(join(place, pendingName(name))) : undefined;
    const fd = pending ?? open(join(place, name));
    if (fd === undefined) continue;
    let unreadable = 0;
    for (const line of linesOf(fd, pending === undefined ? Infinity : committed.get(name)!)) {
      const letter = parse(line);
      if (letter) yield letter;
      else unreadable++;
    }
    if (unreadable > 0) warn(`${join(place, name)} has lines that are no dead letters: ${unreadable} were left out.`);
  }
}

function committedLengths(folder: StoredFolder, checkpoint: Checkpoint): Map<string, number> {
  const files = ledgersOf(folder, checkpoint)
    .flatMap(({ prepared }) => prepared.filter(([sink]) => sink === DEAD_LETTER_SINK))
    .flatMap(([, bytes]) => (openCodec.decode(bytes) as PreparedFiles | undefined)?.files ?? []);
  return new Map(files.map(({ name, lengthBytes }) => [name, lengthBytes]));
}

function open(path: string): number | undefined {
  try {
    return fs.openSync(path, 'r');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

/** It closes `fd`. */
function* linesOf(fd: number, maxBytes: number): Iterable<string> {
  const bytes = Buffer.allocUnsafe(READ_BYTES);
  const decoder = new StringDecoder();
  let rest = '';
  try {
    for (let at = 0, count = -1; count !== 0 && at < maxBytes; at += count) {
      count = fs.readSync(fd, bytes, 0, Math.min(READ_BYTES, maxBytes - at), at);
      const lines = decoder.write(bytes.subarray(0, count)).split('\n');
      lines[0] = rest + lines[0];
      rest = lines.pop()!;
      yield* lines;
    }
    if (rest !== '') yield rest;
  } finally {
    fs.closeSync(fd);
  }
}

function parse(line: string): DeadLetter | undefined {
  try {
    const letter = JSON.parse(line) as DeadLetter;
    return typeof letter.from === 'string' && typeof letter.error.message === 'string' ? letter : undefined;
  } catch {
    return undefined;
  }
}
