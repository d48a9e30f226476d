/** The plain files beside LMDB's own, and the checksums of kept ones. None is ever synced. */
import { closeSync, lstatSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import { allocate } from '../../codec/bytes.js';
import type { Checksum, Spill } from '../backend.js';

/** It stays in the processor's cache between the read and the checksum. */
const READ_BYTES = 2 ** 18;

export class WorkingFile implements Spill {
  private readonly fd: number;
  private length = 0;

  constructor(
    private readonly path: string,
    flags: 'r' | 'w+',
  ) {
    try {
      this.fd = openSync(path, flags);
    } catch (cause) {
      throw cannotWrite(path, cause);
    }
  }

  append(bytes: Uint8Array): number {
    const start = this.length;
    try {
      for (let at = 0; at < bytes.length;) at += writeSync(this.fd, bytes, at, bytes.length - at, start + at);
    } catch (cause) {
      throw cannotWrite(this.path, cause);
    }
    this.length += bytes.length;
    return start;
  }

  read(start: number, target: Uint8Array): void {
    for (let at = 0, count; at < target.length; at += count) {
      count = readSync(this.fd, target, at, target.length - at, start + at);
      if (count === 0) throw cannotWrite(this.path, new Error('it was cut short'));
    }
  }

  close(): void {
    closeSync(this.fd);
  }

  remove(): void {
    this.close();
    rmSync(this.path, { force: true });
  }
}

/** It asks for the right to write, which whoever takes the file over needs. */
export function checksumOf(path: string): Checksum {
  const fd = openSync(path, 'r+');
  try {
    const buffer = allocate(READ_BYTES);
    let [bytes, crc] = [0, 0];
    for (let count; (count = readSync(fd, buffer)) > 0; bytes += count) crc = crc32(buffer.subarray(0, count), crc);
    return [bytes, crc];
  } finally {
    closeSync(fd);
  }
}

/** A link does not count: through its other name, as in a copy by `cp -al`, another system could write to it. */
export function isUnchanged(path: string, [bytes, crc]: Checksum): boolean {
  try {
    const stats = lstatSync(path);
    return stats.isFile() && stats.nlink === 1 && stats.size === bytes && checksumOf(path)[1] === crc;
  } catch {
    return false;
  }
}

export function cannotWrite(path: string, cause: unknown): KeyloomError {
  return new KeyloomError(
    'DISK_FULL',
    `The LMDB backend cannot write ${path}: ${messageOf(cause)}. Most likely the disk is full. ` +
      'The last checkpoint is whole: make room, and start again.',
    { cause },
  );
}
