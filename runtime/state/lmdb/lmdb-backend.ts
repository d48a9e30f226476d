/** The LMDB backend of one thread: its files, and how they are filled, kept at a stop and taken over. */
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Backend, KeptFiles, Spill } from '../backend.js';
import type { Backing } from '../backing.js';
import type { KeyedState } from '../keyed-state.js';
import { Database, databasePath } from './database.js';
import { KeptIndexes } from './kept-indexes.js';
import { fitOf, type MemoryHead, readHead, readMemory, writeMemory } from './kept-memory.js';
import { type Cache, LmdbBacking } from './lmdb-backing.js';
import { checksumOf, isUnchanged, WorkingFile } from './working-file.js';
import { WriteBack, type WriteBackOptions } from './write-back.js';

/** A run takes a small share of the cache, since its records may grow severalfold as objects. */
const RUNS_PER_CACHE = 8;
/** Larger runs are no quicker, as they outgrow the processor's cache. */
const MAX_RUN_BYTES = 2 ** 22;

export interface LmdbOptions extends WriteBackOptions {
  readonly folder: string;
  readonly thread: number;
  /** Says all that the meaning of the rows depends on. Files that were kept under another are not used. */
  readonly layout: string;
  /** What the files in `folder` must be, if any were kept there. */
  readonly kept: KeptFiles | undefined;
  warn(message: string): void;
}

export function openLmdbBackend(options: LmdbOptions): Backend {
  return new LmdbBackend(options);
}

class LmdbBackend implements Backend {
  readonly runBytes: number;
  private readonly cache: Cache;
  private readonly backings: LmdbBacking[] = [];
  private readonly writeBack: WriteBack;
  private readonly paths: Record<keyof KeptFiles, string>;
  /** Of the kept files that it has opened. */
  private readonly head: MemoryHead | undefined;
  private spills = 0;

  constructor(private readonly options: LmdbOptions) {
    const { folder, thread, cacheBytes, kept } = options;
    this.runBytes = Math.min(MAX_RUN_BYTES, Math.ceil(cacheBytes / RUNS_PER_CACHE));
    this.paths = { database: databasePath(folder, thread), memory: join(folder, `${thread}.memory`) };
    this.head = kept && this.check(kept);
    if (!this.head) for (const path of Object.values(this.paths)) rmSync(path, { recursive: true, force: true });
    this.cache = {
      database: new Database(folder, thread),
      bytes: 0,
      lastShelfId: 0,
      dropped: [],
      indexes: new KeptIndexes(),
    };
    this.writeBack = new WriteBack(this.cache, this.backings, options);
  }

  get isBlocked(): boolean {
    return this.writeBack.isBlocked;
  }

  attach(state: KeyedState): Backing {
    const backing = new LmdbBacking(state, this.backings.length, this.cache);
    this.backings.push(backing);
    return backing;
  }

  step(): boolean {
    return this.writeBack.step();
  }

  putAway(state: KeyedState, slot: number): void {
    this.writeBack.putAway(state.backing as LmdbBacking, slot);
  }

  flush(): void {
    this.writeBack.flush();
  }

  openSpill(): Spill {
    const { folder, thread } = this.options;
    return new WorkingFile(join(folder, `${thread}-${++this.spills}.sort`), 'w+');
  }

  *takeOver(): Generator<void, unknown> {
    if (!this.head) return undefined;
    yield* readMemory(this.paths.memory, this.head, this.cache, this.backings);
    // It would go on holding values that are removed from now on.
    rmSync(this.paths.memory);
    return this.head.notes;
  }

  async keep(notes: unknown): Promise<KeptFiles | undefined> {
    const { paths, cache, backings, options } = this;
    const isAtRest = await this.writeBack.comeToRest();
    if (isAtRest) writeMemory(paths.memory, fitOf(options.layout), notes, cache, backings);
    await this.close();
    return isAtRest ? { database: checksumOf(paths.database), memory: checksumOf(paths.memory) } : undefined;
  }

  close(): Promise<void> {
    return this.options.io(this.cache.database.close());
  }

  /** LMDB trusts its file, and one that is wrong can end the process. So it sees none before every byte is checked. */
  private check(kept: KeptFiles): MemoryHead | undefined {
    const { paths, options } = this;
    const isAsKept = (file: keyof KeptFiles): boolean => {
      if (isUnchanged(paths[file], kept[file])) return true;
      options.warn(
        `The kept LMDB files of thread ${options.thread} are not as the last stop left them, so they are built anew.`,
      );
      return false;
    };
    const head = isAsKept('memory') ? readHead(paths.memory) : undefined;
    return head?.fit === fitOf(options.layout) && isAsKept('database') ? head : undefined;
  }
}
