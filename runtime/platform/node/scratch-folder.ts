/** The working files of a system on a real disk. */
import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Scratch } from '../platform.js';

export class ScratchFolder implements Scratch {
  private readonly root: string;

  /** Under `dir` if there is one, since that disk was chosen to hold state. It must be locked: leftovers are removed. */
  constructor(
    dir: string | undefined,
    private readonly isOwned = (): boolean => true,
  ) {
    this.root = dir === undefined ? join(tmpdir(), `keyloom-${randomUUID()}`) : join(dir, '.keyloom-working');
    this.removeAll();
  }

  pathOf(name: string): string {
    return join(this.root, name);
  }

  remove(name: string): void {
    // Under a lost lock, the files at this path may be another system's.
    if (this.isOwned()) rmSync(join(this.root, name), { recursive: true, force: true });
  }

  removeAll(): void {
    this.remove('');
  }
}
