/** The file that threads import, as it was at the start. New threads import it anew, so they would run whatever is there. */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { KeyloomError } from '../../../actors/checks/errors.js';

export interface AppModule {
  readonly url: string;
  /** Of its content. Undefined if the URL names no file, and only a loader knows what it stands for. */
  readonly digest: string | undefined;
}

export function appModuleAt(url: string): AppModule {
  try {
    return { url, digest: digestOf(url) };
  } catch {
    return { url, digest: undefined };
  }
}

export function checkUnchanged({ url, digest }: AppModule): void {
  if (digest === undefined) return;
  try {
    if (digestOf(url) === digest) return;
  } catch (error) {
    if (!['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
  }
  throw new KeyloomError(
    'APP_CHANGED',
    `${url} has changed or gone since the system started. A rescale or a recovery starts new threads, which would not run the code that was started. ` +
      'Restart the process to run the new code, or put the old file back.',
  );
}

function digestOf(url: string): string {
  return createHash('sha256')
    .update(readFileSync(new URL(url)))
    .digest('hex');
}
