/** What the command says about an error that ends it. */
import { isKeyloomError, messageOf } from '../../../actors/checks/errors.js';
import { flagOf } from './flags.js';

/** Options of `start` that the library's messages name as a remedy. */
const OPTIONS = /\b(allowDroppedState|restoreFrom|keyGroups|threadHeapMb|cacheMb|maxRestarts|resetWatermarks)\b/g;
const MAX_FRAMES = 5;
const PACKAGE_URL = new URL('../../../', import.meta.url);

/** The message, and where it was thrown if that is in the user's own code. */
export function describeFailure(error: unknown): string {
  const message = messageOf(error);
  if (isUsageError(error)) return `keyloom: ${message}`;
  const lines = [`keyloom: ${message}`, ...framesOf(error)];
  const options = isKeyloomError(error) ? [...new Set(message.match(OPTIONS))] : [];
  if (options.length > 0)
    lines.push(`On the command line, ${options.map((name) => `${name} is ${flagOf(name)}`).join(' and ')}.`);
  return lines.join('\n');
}

export function isUsageError(error: unknown): boolean {
  return isKeyloomError(error) && error.code === 'BAD_USAGE';
}

/** Of the innermost cause that has any. */
function framesOf(error: unknown, depth = 0): string[] {
  if (!(error instanceof Error) || depth > 8) return [];
  const inner = framesOf(error.cause, depth + 1);
  if (inner.length > 0) return inner;
  return (error.stack ?? '').split('\n').filter(isUsersFrame).slice(0, MAX_FRAMES);
}

function isUsersFrame(line: string): boolean {
  if (!/^\s+at .*:\d+:\d+\)?$/.test(line) || /[ (]node:|[\\/]node_modules[\\/]/.test(line)) return false;
  // With source maps, a frame of the package names its source and not its output.
  const folders = ['./', '../runtime/', '../actors/'].map((folder) => new URL(folder, PACKAGE_URL).pathname);
  return !folders.some((folder) => line.includes(folder) || line.includes(decodeURIComponent(folder)));
}
