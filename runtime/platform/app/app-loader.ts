/** Imports an app on a thread, or any module of the user's for the command. */
import { type AppSpec, isApp } from '../../../actors/app.js';
import { isKeyloomError, KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import { type AppModule, checkUnchanged } from './app-module.js';
import { AS_ESM, registerEsmHook } from './esm-hook.js';

const TYPESCRIPT = /\.[cm]?tsx?$/;
/** What Node says to a JavaScript module that imports TypeScript. */
const NEEDS_LOADER = ['ERR_UNKNOWN_FILE_EXTENSION', 'ERR_MODULE_NOT_FOUND', 'MODULE_NOT_FOUND'];
/** What the compiler says to TypeScript that cannot become CommonJS. */
const NEEDS_ESM = /Top-level await is currently not supported/;

export async function loadApp(module: AppModule): Promise<AppSpec> {
  const { url } = module;
  checkUnchanged(module);
  let exported: { default?: { default?: unknown } };
  try {
    exported = await importModule(url);
  } catch (cause) {
    if (isKeyloomError(cause) && cause.code === 'START_ON_THREAD') throw cause;
    throw new KeyloomError(
      'APP_LOAD_FAILED',
      `A thread could not import the app from ${url}: ${messageOf(cause)}\n` +
        "Every thread imports that module. In a bundled program, pass the bundle's path as the module option of start.",
      { cause },
    );
  }
  // It may have been replaced while it was being imported.
  checkUnchanged(module);
  // A module that was compiled to CommonJS has its default export one level down.
  const app = [exported.default, exported.default?.default].find(isApp) as AppSpec | undefined;
  if (app) return app;
  throw new KeyloomError(
    'APP_NOT_EXPORTED',
    `The default export of ${url} is not an app, so threads cannot find it. ` +
      'Write: export default defineApp(import.meta.url, { ... }), or assign it to module.exports.',
  );
}

export async function importModule(url: string): Promise<object> {
  if (TYPESCRIPT.test(new URL(url).pathname)) return importTypeScript(url);
  try {
    return (await import(url)) as object;
  } catch (error) {
    if (!NEEDS_LOADER.includes((error as NodeJS.ErrnoException)?.code ?? '')) throw error;
    // Node remembers each module that failed by its URL, and `tsImport` gives them all new ones.
    return (await (await import('tsx/esm/api')).tsImport(url, url)) as object;
  }
}

async function importTypeScript(url: string): Promise<object> {
  (await import('tsx/esm/api')).register();
  (await import('tsx/cjs/api')).register();
  if (!url.endsWith(AS_ESM)) {
    try {
      return (await import(url)) as object;
    } catch (error) {
      if (!NEEDS_ESM.test(messageOf(error))) throw error;
    }
  }
  registerEsmHook();
  return (await import(url.split('?')[0] + AS_ESM)) as object;
}
