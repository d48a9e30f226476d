/** Imports the TypeScript or JavaScript file that a command is given. */
import { realpathSync, statSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { pathToFileURL } from 'node:url';
import threads from 'node:worker_threads';
import { KeyloomError, messageOf } from '../../actors/errors.js';
import { importModule } from '../host/app-loader.js';

export interface UserModule {
  readonly url: string;
  /** Its default export, or in CommonJS its `module.exports`. */
  readonly exported: unknown;
}

/**
 * The module sees what it would on a thread: `isHost` and `isMainThread` are false. So a file that also starts its app
 * under either of them leaves that to the command.
 */
export async function importUserModule(path: string): Promise<UserModule> {
  const url = locate(path);
  setMainThread(false);
  try {
    const { default: outer } = (await importModule(url)) as { default?: { __esModule?: boolean; default?: unknown } };
    // A module that was compiled to CommonJS has its default export one level down.
    return { url, exported: outer?.default ?? (outer?.__esModule ? undefined : outer) };
  } catch (cause) {
    throw new KeyloomError('APP_LOAD_FAILED', `${path} could not be imported: ${messageOf(cause)}`, { cause });
  } finally {
    setMainThread(true);
  }
}

function locate(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats?.isFile()) return pathToFileURL(realpathSync(path)).href;
  const problem = stats ? `${path} is not a file` : `There is no file ${path}`;
  throw new KeyloomError('FILE_NOT_FOUND', `${problem}. Give the path of a TypeScript or JavaScript module.`);
}

function setMainThread(isMainThread: boolean): void {
  Object.assign(threads, { isMainThread });
  syncBuiltinESMExports();
}
