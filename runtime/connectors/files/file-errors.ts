/** The errors of a file source, each of which names the file. */
import { KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import { FileChanged } from './bytes/raw-file.js';
import type { Place } from './formats/place.js';
import { Unreadable } from './unreadable.js';

/** Errors of the system that trying again does not cure. */
const LASTING = new Set(['EACCES', 'EPERM', 'EISDIR', 'ENOTDIR', 'ELOOP', 'ENAMETOOLONG']);

export function errorAt(code: string, path: string, place: Place, reason: string, column?: string): KeyloomError {
  return new KeyloomError(code, `${path}, line ${place.line}, ${column ?? `column ${place.column}`}: ${reason}`);
}

export function cannotResume(
  path: string,
  what = 'was cut, changed or replaced after part of it had been read',
): KeyloomError {
  return new KeyloomError(
    'SOURCE_CANNOT_RESUME',
    `${path} ${what}, so there is no place to go on from. ` +
      'Put the file back as it was, or give it another name to have it read from its start.',
  );
}

/** What to throw for an error met while reading. Any but a `KeyloomError` makes the runtime try again. */
export function explain(path: string, error: unknown): unknown {
  if (error instanceof Unreadable) return new KeyloomError('BAD_FILE', `${path} cannot be read. ${error.reason}`);
  if (error instanceof FileChanged) return cannotResume(path);
  const code = (error as NodeJS.ErrnoException | undefined)?.code ?? '';
  if (code === 'ENOENT') {
    return new KeyloomError('FILE_NOT_FOUND', `${path} was removed before it was read. Put it back, or start again.`);
  }
  if (!LASTING.has(code)) return error;
  return new KeyloomError('BAD_FILE', `${path} cannot be read: ${messageOf(error)}. Check its path and permissions.`, {
    cause: error,
  });
}
