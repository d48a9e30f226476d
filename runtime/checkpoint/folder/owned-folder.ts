/**
 * The `dir`, as its owner's host writes to it. An open file takes writes wherever it has gone, and a path may have come
 * to name another owner's folder. So it checks the lock before it changes a name, and after each write.
 */
import fs from 'node:fs';
import { join } from 'node:path';
import { KeyloomError } from '../../../actors/checks/errors.js';
import { type DiskFile, DiskFolder } from './disk-folder.js';
import { type Claim, isAt } from './lock/claim.js';

/** How soon a system that writes nothing learns of the loss. */
const WATCH_MS = 1000;

export class OwnedFolder extends DiskFolder {
  /** Set once it is lost, which is for good. */
  private loss: KeyloomError | undefined = undefined;
  /** The open files, and the name that each should have. */
  private readonly names = new Map<DiskFile, string>();
  private readonly watch = setInterval(() => this.isOwned(), WATCH_MS).unref();

  /** `onLost` is called once, and before anything throws the same error. */
  constructor(
    path: string,
    private readonly claim: Claim,
    private readonly onLost: (error: Error) => void,
  ) {
    super(path, { exists: true });
  }

  /** False also if the disk cannot tell just now. */
  isOwned(): boolean {
    try {
      this.check();
      return true;
    } catch {
      return false;
    }
  }

  /** A file may be missing because the folder is, and then that is the error to give. */
  override sizeOf(name: string): number | undefined {
    const size = super.sizeOf(name);
    if (size === undefined) this.check();
    return size;
  }

  override create(name: string): DiskFile {
    this.check();
    const file = super.create(name);
    this.forget(name);
    this.names.set(file, name);
    return {
      ...file,
      appendDurably: (pieces) => file.appendDurably(pieces).finally(() => this.check()),
      close: () => {
        this.names.delete(file);
        file.close();
      },
    };
  }

  override rename(from: string, to: string): void {
    this.check();
    super.rename(from, to);
    this.forget(to);
    for (const [file, name] of this.names) if (name === from) this.names.set(file, to);
  }

  override remove(name: string): void {
    this.check();
    super.remove(name);
    this.forget(name);
  }

  override sync(): Promise<void> {
    return super.sync().finally(() => this.check());
  }

  lose(what: string): Error {
    if (this.loss) return this.loss;
    this.loss = new KeyloomError(
      'DIR_LOST',
      `The system no longer owns ${this.path}: ${what} is gone from there, or was replaced or cut short. It has stopped, and acknowledges nothing more. ` +
        'Find out what changed, moved or took over the folder, put it back if need be, and start again.',
    );
    this.onLost(this.loss);
    return this.loss;
  }

  unlock(): void {
    clearInterval(this.watch);
    this.claim.withdraw();
  }

  private forget(name: string): void {
    for (const [file, known] of this.names) if (known === name) this.names.delete(file);
  }

  private check(): void {
    if (this.loss) throw this.loss;
    const missing = this.findMissing();
    if (missing !== undefined) throw this.lose(missing);
  }

  private findMissing(): string | undefined {
    if (!this.claim.isInPlace()) return 'its lock';
    for (const [file, name] of this.names) {
      let size = 0;
      const isInPlace = isAt(join(this.path, name), () => {
        const stats = fs.fstatSync(file.fd);
        size = stats.size;
        return stats;
      });
      if (!isInPlace || size < file.durableBytes()) return name;
    }
    return undefined;
  }
}
