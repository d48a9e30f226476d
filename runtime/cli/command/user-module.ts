/** Imports the TypeScript or JavaScript file that a command is given. */
import { realpathSync, statSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { pathToFileURL } from 'node:url';
import threads from 'node:worker_threads';
import { type App, isApp } from '../../../actors/app.js';
import { isKeyloomError, KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import { importModule } from '../../platform/app/app-loader.js';

/** What Node says to an ES module that it was told is CommonJS. */
const WRONG_KIND = /^(Cannot use import statement outside a module|Unexpected token 'export')$/;

export interface UserModule {
  readonly url: string;
  /** Its default export, or in CommonJS its `module.exports`. */
  readonly exported: unknown;
  readonly named: Readonly<Record<string, unknown>>;
}

/**
 * The module sees what it would on a thread: `isHost` and `isMainThread` are false. So a file that also starts its app
 * under either of them leaves that to the command.
 */
export async function importUserModule(path: string): Promise<UserModule> {
  const url = locate(path);
  setMainThread(false);
  try {
    const namespace = (await unlessIdle(importModule(url))) as {
      default?: { __esModule?: boolean; default?: unknown };
    };
    // A module that was compiled to CommonJS has its exports one level down.
    const outer = namespace.default;
    return {
      url,
      exported: outer?.default ?? (outer?.__esModule ? undefined : outer),
      named: { ...outer, ...namespace },
    };
  } catch (cause) {
    if (isKeyloomError(cause)) throw cause;
    const remedy = WRONG_KIND.test(messageOf(cause)) ? '. Name it .mjs, or set "type": "module" in package.json.' : '';
    throw new KeyloomError('APP_LOAD_FAILED', `${path} could not be imported: ${messageOf(cause)}${remedy}`, { cause });
  } finally {
    setMainThread(true);
  }
}

/** `exported` is that of the module at `path`. */
export function appIn(path: string, exported: unknown): App {
  if (isApp(exported)) return exported;
  throw new KeyloomError(
    'APP_NOT_EXPORTED',
    `The default export of ${path} is not an app. ` +
      'Write: export default defineApp(import.meta.url, { ... }), or assign it to module.exports.',
  );
}

/** Node would otherwise exit without a word. */
function unlessIdle<T>(importing: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const onIdle = (): void => reject(new Error('its top level awaits something that can never happen.'));
    process.once('beforeExit', onIdle);
    void importing.then(resolve, reject).finally(() => process.off('beforeExit', onIdle));
  });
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
