/** A claim: a file in a folder by which one process says that it wants the folder, and others can tell that it lives. */
import fs from 'node:fs';

export interface Claim {
  /** False once the file is gone from its path, or another has taken its place. It costs a `stat` or two. */
  isInPlace(): boolean;
  /** It may be called twice. */
  withdraw(): void;
}

const GONE = ['ENOENT', 'ENOTDIR', 'ESTALE'];

/** Whether `path` still names the file that `known` describes. It throws if the disk cannot tell just now. */
export function isAt(path: string, known: () => fs.Stats): boolean {
  try {
    const [now, file] = [fs.statSync(path), known()];
    return now.ino === file.ino && now.dev === file.dev;
  } catch (error) {
    if (isGone(error)) return false;
    throw error;
  }
}

export function isGone(error: unknown): boolean {
  return GONE.includes((error as NodeJS.ErrnoException).code ?? '');
}

/** A claim that stays behind is only a leftover, which the next owner removes. */
export function removeClaim(path: string): void {
  try {
    fs.unlinkSync(path);
  } catch {
    // It is gone already, or its folder is.
  }
}
