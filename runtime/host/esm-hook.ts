/**
 * A module hook that loads marked TypeScript as ES modules in a CommonJS project, where it could not use a top-level
 * `await`. The mark is in the URL, and passes on to the project's other TypeScript that a marked module imports.
 */
import nodeModule, { type ResolveFnOutput, type ResolveHook } from 'node:module';

export const AS_ESM = '?keyloom-esm';

/** It must come after tsx, and in the same chain. Which of Node's two chains tsx joins depends on the version of Node. */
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
  const next = nextResolve(specifier, context);
  return next instanceof Promise ? next.then(mark) : mark(next);
};
