/**
 * A module hook that loads marked TypeScript as ES modules in a CommonJS project, where it could not use a top-level
 * `await`. The mark is in the URL, and passes on to the project's other TypeScript that a marked module imports.
 */
import nodeModule, { type ResolveFnOutput, type ResolveHook } from 'node:module';

export const AS_ESM = '?keyloom-esm';

/** It must run before the hooks of tsx: so call it later, and use the synchronous kind, which runs first, where Node has it. */
export function registerEsmHook(): void {
  const { registerHooks } = nodeModule as { registerHooks?: (hooks: { resolve: ResolveHook }) => void };
  if (registerHooks) registerHooks({ resolve });
  else nodeModule.register(import.meta.url);
}

export const resolve: ResolveHook = (specifier, context, nextResolve) => {
  const { parentURL } = context;
  const mark = (resolved: ResolveFnOutput): ResolveFnOutput => {
    const [url] = resolved.url.split('?');
    const isInherited = parentURL?.includes(AS_ESM) && !url.includes('/node_modules/');
    const isMarked = /\.tsx?$/.test(url) && (isInherited || specifier.endsWith(AS_ESM));
    return isMarked ? { ...resolved, url: url + AS_ESM, format: 'module' } : resolved;
  };
  // tsx would make the mark a part of the path.
  const next = nextResolve(specifier.replace(AS_ESM, ''), context);
  return next instanceof Promise ? next.then(mark) : mark(next);
};
