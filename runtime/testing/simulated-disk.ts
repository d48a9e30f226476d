/** Folders in memory that know which bytes and names are durable, so that a crash can lose the rest. */
import type { AppendFile, Folder } from '../checkpoint/folder/folder.js';
import { ByteWriter } from '../codec/bytes.js';
import type { Random } from './random.js';
import type { Scheduler } from './scheduler.js';

interface File {
  readonly content: ByteWriter;
  syncedBytes: number;
}

interface Directory {
  names: Map<string, File>;
  syncedNames: Map<string, File>;
}

export class SimulatedDisk {
  /** The chance that a write fails as on a full disk, leaving part of its bytes behind. */
  failureRate = 0;
  private readonly directories = new Map<string, Directory>();

  constructor(
    private readonly scheduler: Scheduler,
    private readonly random: Random,
  ) {}

  /** Once `isAlive` says false, its user is gone: what it was doing fails, and changes nothing more. */
  folder(path: string, isAlive: () => boolean): Folder {
    const directory = this.directories.get(path) ?? { names: new Map(), syncedNames: new Map() };
    this.directories.set(path, directory);
    const names = (): Directory['names'] => {
      if (!isAlive()) throw new Error('Its thread has ended.');
      return directory.names;
    };
    return {
      path,
      list: () => [...names().keys()],
      sizeOf: (name) => names().get(name)?.content.at,
      read: (name, start, length) =>
        Buffer.from(
          names()
            .get(name)!
            .content.written()
            .subarray(start, start + length),
        ),
      create: (name) => {
        const file = { content: new ByteWriter(0), syncedBytes: 0 };
        names().set(name, file);
        return this.open(file, names);
      },
      rename(from, to) {
        names().set(to, names().get(from)!).delete(from);
      },
      remove: (name) => void names().delete(name),
      sync: async () => {
        await this.scheduler.later();
        directory.syncedNames = new Map(names());
      },
    };
  }

  /** Of what was not synced, any part may be lost: names, the end of a file, or a stretch in its middle. */
  losePower(): void {
    const { random } = this;
    for (const directory of this.directories.values()) {
      const { names, syncedNames } = directory;
      const losesAll = random.chance(0.5);
      directory.names = new Map();
      for (const name of new Set([...names.keys(), ...syncedNames.keys()])) {
        const file = (losesAll || random.chance(0.5) ? syncedNames : names).get(name);
        if (!file) continue;
        const { content, syncedBytes } = file;
        const somewhere = (): number => syncedBytes + random.below(content.at - syncedBytes + 1);
        content.at = losesAll ? syncedBytes : random.pick([content.at, somewhere()]);
        if (random.chance(0.3)) content.bytes.fill(0, somewhere(), content.at);
        file.syncedBytes = content.at;
        directory.names.set(name, file);
      }
      directory.syncedNames = new Map(directory.names);
    }
  }

  private open(file: File, checkAlive: () => unknown): AppendFile {
    const { random, scheduler } = this;
    return {
      appendDurably: async (pieces) => {
        checkAlive();
        const bytes = Buffer.concat(pieces);
        const fails = this.failureRate > 0 && random.chance(this.failureRate);
        file.content.raw(bytes, 0, fails ? random.pick([bytes.length, random.below(bytes.length)]) : bytes.length);
        await scheduler.later();
        checkAlive();
        if (fails) throw Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC' });
        file.syncedBytes = file.content.at;
      },
      close() {},
    };
  }
}
