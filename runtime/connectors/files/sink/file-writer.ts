/** One thread's end of a file sink: the two-phase commit over its part files. */
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { isKeyloomError, KeyloomError, messageOf, show } from '../../../../actors/checks/errors.js';
import type { SinkContext, SinkWriter } from '../../../../actors/sink.js';
import { CsvText } from './csv-text.js';
import { exists, FolderMark } from './folder-mark.js';
import { jsonLines } from './json-text.js';
import { PartFile, publish, publishRestored, syncFolder } from './part-file.js';
import { nameField, parsePartName, partName, pendingName } from './part-names.js';

/** The most that waits in memory, give or take a batch. */
const FLUSH_BYTES = 256 * 1024;

/** Stored in checkpoints. It names no folder, so output and checkpoints can be moved together. */
export interface PreparedFiles {
  runId: string;
  publish: boolean;
  files: PreparedFile[];
}

interface PreparedFile {
  name: string;
  lengthBytes: number;
  /** See `FolderMark`. Format 1 has none. */
  mark?: string;
}

export interface FileSinkSettings {
  readonly name: string;
  readonly folder: string;
  readonly format: 'jsonl' | 'csv';
  /** What a start does if its output may be pending in another folder. */
  readonly onOtherFolder: 'fail' | 'warn';
}

export class FileWriter implements SinkWriter<unknown, PreparedFiles | undefined> {
  /** Files that no publishing checkpoint has taken yet, oldest first. */
  private parts: PartFile[] = [];
  /** The one among them that takes records. */
  private current: PartFile | undefined;
  /** Closed files that wait for their commit. */
  private readonly unpublished = new Set<string>();
  /** Each file of an earlier run, with its greatest committed length. */
  private readonly restored = new Map<string, PreparedFile>();
  private readonly folder: string;
  private readonly mark: FolderMark;
  private readonly csv = new CsvText();
  private lastTimeMs = 0;
  private lastStep: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly settings: FileSinkSettings,
    private readonly context: SinkContext,
  ) {
    this.folder = settings.folder;
    this.mark = new FolderMark(settings.folder);
  }

  recovered(): Promise<void> {
    return this.inTurn(async () => {
      for (const file of this.restored.values()) {
        if (!(await publishRestored(this.folder, file.name, file.lengthBytes))) await this.accountFor(file);
      }
      // Also when all were published already: the run that did it may have died before its own sync.
      if ((await this.removeLeftovers()) && this.restored.size > 0) await syncFolder(this.folder);
      this.restored.clear();
    });
  }

  write(records: readonly unknown[]): void | Promise<void> {
    if (records.length === 0) return;
    const { opening, text } =
      this.settings.format === 'csv' ? this.csv.encode(records) : { opening: '', text: jsonLines(records) };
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
      return { runId: this.context.runId, publish, files: files.map((file, i) => ({ ...file, mark: parts[i].mark })) };
    });
  }

  commit(prepared: PreparedFiles | undefined): void | Promise<void> {
    if (!prepared) return;
    if (prepared.runId !== this.context.runId) {
      // A later value may name the same file with more bytes, so these wait for `recovered`.
      for (const file of prepared.files) {
        if (file.lengthBytes >= (this.restored.get(file.name)?.lengthBytes ?? 0)) this.restored.set(file.name, file);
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

  /** A restored file that is missing was published and moved away, provided that this is the folder it was made in. */
  private async accountFor({ name, mark }: PreparedFile): Promise<void> {
    if (this.context.isRestoredCommitted || (mark && (await exists(join(this.folder, mark))))) return;
    const doubt = `Sink ${show(this.settings.name)} may not have published ${name} yet, and ${this.folder}`;
    if (mark && this.settings.onOtherFolder === 'fail') {
      throw new KeyloomError(
        'SINK_FAILED',
        `${doubt} is not the folder that it wrote to: it lacks the hidden file ${mark}. ` +
          'Give the sink that folder, or a copy with its hidden files. ' +
          `To go on without that output, create the empty file ${join(this.folder, mark)}.`,
      );
    }
    const advice = `Unless it was published and moved away, look for ${pendingName(name)} where the sink wrote before.`;
    console.error('%s', `keyloom: ${doubt} does not have it. ${advice}`);
  }

  private startPart(opening: string): PartFile {
    // Names sort in the order written, even if the clock stands still or goes back.
    this.lastTimeMs = Math.max(Date.now(), this.lastTimeMs + 1);
    const { settings, context } = this;
    const name = partName(settings.name, this.lastTimeMs, context.thread, context.runId, settings.format);
    this.current = new PartFile(this.folder, this.mark, name, opening);
    this.parts.push(this.current);
    return this.current;
  }

  /** Also notes the time of the newest file. Says whether the folder exists. */
  private async removeLeftovers(): Promise<boolean> {
    const names = await readdir(this.folder).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT') throw error;
    });
    const sink = nameField(this.settings.name);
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
        `Sink ${show(this.settings.name)} cannot write to ${this.folder}: ${messageOf(cause)}. ` +
          'Check that it is a folder with free space that this process may write to, ' +
          'and that no other process has a sink of the same name there.',
        { cause },
      );
    });
    this.lastStep = result.catch(() => {});
    return result;
  }
}
