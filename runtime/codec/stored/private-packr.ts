/** A copy of msgpackr that nothing else can reach. Extensions are global to a copy, and the app's must not reach ours. */
import { createRequire } from 'node:module';
import type * as Msgpackr from 'msgpackr';

let library: typeof Msgpackr | undefined;

/** Gives a function that makes the `Packr` at its first call, so that importing Keyloom loads no file by its path. */
export function privatePackr(options: Msgpackr.Options): () => Msgpackr.Packr {
  let packr: Msgpackr.Packr | undefined;
  return () => (packr ??= new (library ??= loadAfresh()).Packr(options));
}

/** Its CommonJS build is one file, so that file's entry in the cache is all that another importer could share. */
function loadAfresh(): typeof Msgpackr {
  const require = createRequire(import.meta.url);
  const path = require.resolve('msgpackr');
  const shared = require.cache[path];
  delete require.cache[path];
  try {
    return require(path) as typeof Msgpackr;
  } finally {
    if (shared) require.cache[path] = shared;
    else delete require.cache[path];
  }
}
