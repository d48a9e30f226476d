/** The errors of an import's input. */
import { isKeyloomError, KeyloomError } from '../../../../actors/checks/errors.js';

/** For code that does not know which line it reads. `atLine` adds that. */
export function badLine(reason: string): KeyloomError {
  return new KeyloomError('BAD_FILE', reason);
}

/** Any error but a `KeyloomError` is returned as it is. */
export function atLine(file: string, line: number, error: unknown): unknown {
  return isKeyloomError(error) ? new KeyloomError('BAD_FILE', `${file}, line ${line}: ${error.message}`) : error;
}
