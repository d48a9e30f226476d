/** How the command ends. */
import { KeyloomError } from '../../../actors/checks/errors.js';

export const Status = { ok: 0, failed: 1, usage: 2 } as const;

/** For a command line that is wrong in itself. It gives the status 2, and a pointer to the help. */
export function usageError(message: string): KeyloomError {
  return new KeyloomError('BAD_USAGE', message);
}
