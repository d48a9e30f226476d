/** The working files of a system on a real disk, and those that a stop keeps for the next start. */
import { randomUUID } from 'node:crypto';
import { lstatSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Scratch } from '../platform.js';

export class ScratchFolder implements Scratch {
  private readonly root: string;
  private readonly kept: string | undefined;

  /** Under `dir` if there is one, since that disk was chosen to hold state. It must be locked: leftovers are removed. */
  constructor(
    dir: string | undefined,
    /** Under a lost lock, the files at these paths may be another system's. */
    private readonly isOwned = (): boolean => true,
  ) {
    this.root = dir === undefined ? join(tmpdir(), `keyloom-${randomUUID()}`) : join(dir, '.keyloom-working');
    this.kept = dir === undefined ? undefined : join(dir, '.keyloom-kept');
    this.removeAll();
  }

  get canKeep(): boolean {
    return this.kept !== undefined;
  }

  pathOf(name: string): string {
    return join(this.root, name);
  }

  remove(name: string): void {
    if (this.isOwned()) rmSync(join(this.root, name), { recursive: true, force: true });
  }

  removeAll(): void {
    this.remove('');
  }

  keep(name: string): void {
    if (this.isOwned()) renameSync(this.pathOf(name), this.kept!);
  }

  hasKept(): boolean {
    return this.kept !== undefined && lstatSync(this.kept, { throwIfNoEntry: false }) !== undefined;
  }

  takeKept(name: string | undefined): boolean {
    if (!this.isOwned()) return false;
    const kept = this.kept!;
    // The files behind a link are not this system's to change.
    if (name !== undefined && lstatSync(kept).isDirectory()) {
      try {
        mkdirSync(this.root, { recursive: true });
        renameSync(kept, this.pathOf(name));
        return true;
      } catch {
        // As on an overlay file system, which cannot move a folder of its image.
      }
    }
    rmSync(kept, { recursive: true, force: true });
    return false;
  }
}
