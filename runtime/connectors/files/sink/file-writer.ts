/** One thread's end of a file sink: the two-phase commit over its part files. */
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { isKeyloomError, KeyloomError, messageOf, show } from '../../../../actors/checks/errors.js';
import type { SinkContext, SinkWriter } from '../../../../actors/sink.js';
import { CsvText } from './csv-text.js';
import { jsonLines } from './json-text.js';
import { PartFile, publish, publishRestored, syncFolder } from './part-file.js';
import { nameField, parsePartName, partName } from './part-names.js';

/** The most that waits in memory, give or take a batch. */
const FLUSH_BYTES = 256 * 1024;

/** Stored in checkpoints. It names no folder, so output and checkpoints can be moved together. */
export interface PreparedFiles {
  runId: string;
  publish: boolean;
  files: { name: string; lengthBytes: number }[];
}

export class FileWriter implements SinkWriter<unknown, PreparedFiles | undefined> {
  /** Files that no publishing checkpoint has taken yet, oldest first. */
  private parts: PartFile[] = [];
  /** The one among them that takes records. */
  private current: PartFile | undefined;
  /** Closed files that wait for their commit. */
  private readonly unpublished = new Set<string>();
  /** The greatest committed length of each file of an earlier run. */
  private readonly restored = new Map<string, number>();
  private readonly csv = new CsvText();
  private lastTimeMs = 0;
  private lastStep: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly sink: string,
    private readonly folder: string,
    private readonly format: 'jsonl' | 'csv',
    private readonly context: SinkContext,
  ) {}

  recovered(): Promise<void> {
    return this.inTurn(async () => {
      for (const [name, lengthBytes] of this.restored) await publishRestored(this.folder, name, lengthBytes);
      // Also when all were published already: the run that did it may have died before its own sync.
      if ((await this.removeLeftovers()) && this.restored.size > 0) await syncFolder(this.folder);
      this.restored.clear();
    });
  }

  write(records: readonly unknown[]): void | Promise<void> {
    if (records.length === 0) return;
    const { opening, text } =
      this.format === 'csv' ? this.csv.encode(records) : { opening: '', text: jsonLines(records) };
    const previous = this.current;
    const part = previous?.opening === opening ? previous : this.startPart(opening);
    part.append(text);
    if (previous && previous !== part) return this.inTurn(() => previous.sync().then(() => previous.close()));
    if (part.unwrittenBytes >= FLUSH_BYTES) return this.inTurn(() => part.flush());
  }

  /** An open file is named even when it has not grown, because a restore may see this checkpoint's value alone. */
  prepare({ publish }: { publish: boolean }): undefined | Promise<PreparedFiles> {
    if (this.parts.length === 0) return undefined;
    // The cut is taken before any wait, so that later writes stay out of it.
    const parts = [...this.parts];
    const files = parts.map(({ name, lengthBytes }) => ({ name, lengthBytes }));
    if (publish) this.current = undefined;
    return this.inTurn(async () => {
      for (const part of parts) await part.sync();
      if (publish) {
        for (const part of parts) await part.close();
        for (const part of parts) if (this.parts.includes(part)) this.unpublished.add(part.name);
        this.parts = this.parts.filter((part) => !parts.includes(part));
      }
      return { runId: this.context.runId, publish, files };
    });
  }

  commit(prepared: PreparedFiles | undefined): void | Promise<void> {
    if (!prepared) return;
    if (prepared.runId !== this.context.runId) {
      // A later value may name the same file with more bytes, so these wait for `recovered`.
      for (const { name, lengthBytes } of prepared.files) {
        this.restored.set(name, Math.max(lengthBytes, this.restored.get(name) ?? 0));
      }
    } else if (prepared.publish) {
      return this.inTurn(async () => {
        for (const { name } of prepared.files) {
          if (this.unpublished.has(name)) await publish(this.folder, name);
          this.unpublished.delete(name);
        }
        await syncFolder(this.folder);
      });
    }
  }

  close(): Promise<void> {
    return this.inTurn(async () => {
      for (const part of this.parts) await part.close();
    });
  }

  private startPart(opening: string): PartFile {
    // Names sort in the order written, even if the clock stands still or goes back.
    this.lastTimeMs = Math.max(Date.now(), this.lastTimeMs + 1);
    const name = partName(this.sink, this.lastTimeMs, this.context.thread, this.context.runId, this.format);
    this.current = new PartFile(this.folder, name, opening);
    this.parts.push(this.current);
    return this.current;
  }

  /** Also notes the time of the newest file. Says whether the folder exists. */
  private async removeLeftovers(): Promise<boolean> {
    const names = await readdir(this.folder).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT') throw error;
    });
    const sink = nameField(this.sink);
    for (const name of names ?? []) {
      const part = parsePartName(name);
      if (part?.sink !== sink) continue;
      this.lastTimeMs = Math.max(this.lastTimeMs, part.timeMs);
      // The others belong to threads that may not have published them yet.
      const isOurs = part.thread % this.context.threads === this.context.thread;
      if (part.pending && isOurs) await rm(join(this.folder, name), { force: true });
    }
    return names !== undefined;
  }

  /** Runs disk work one step at a time, in the order asked. */
  private inTurn<T>(step: () => Promise<T>): Promise<T> {
    const result = this.lastStep.then(step).catch((cause: unknown) => {
      if (isKeyloomError(cause)) throw cause;
      throw new KeyloomError(
        'SINK_FAILED',
        `Sink ${show(this.sink)} cannot write to ${this.folder}: ${messageOf(cause)}. ` +
          'Check that it is a folder with free space that this process may write to, ' +
          'and that no other process has a sink of the same name there.',
        { cause },
      );
    });
    this.lastStep = result.catch(() => {});
    return result;
  }
}
