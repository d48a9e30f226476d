/**
 * A module hook that loads marked TypeScript as ES modules in a CommonJS project, where it could not use a top-level
 * `await`. The mark is in the URL, and passes on to the project's other TypeScript that a marked module imports.
 */
import type { ResolveHook } from 'node:module';

export const AS_ESM = '?keyloom-esm';

export const resolve: ResolveHook = async (specifier, context, nextResolve) => {
  const resolved = await nextResolve(specifier, context);
  const [url] = resolved.url.split('?');
  const isInherited = context.parentURL?.includes(AS_ESM) && !url.includes('/node_modules/');
  const isMarked = /\.tsx?$/.test(url) && (isInherited || specifier.endsWith(AS_ESM));
  return isMarked ? { ...resolved, url: url + AS_ESM, format: 'module' } : resolved;
};
