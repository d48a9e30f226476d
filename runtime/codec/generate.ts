/** Generated code, where the process allows it. */

/** False under `--disallow-code-generation-from-strings`. Every user of `generate` has a slower way for that case. */
export const canGenerate = ((): boolean => {
  try {
    return new Function('return true')() as boolean;
  } catch {
    return false;
  }
})();

/** Runs `body` with the properties of `scope` as its variables, and gives what it returns. */
export function generate<T>(scope: Record<string, unknown>, body: string): T {
  return new Function(...Object.keys(scope), `'use strict';\n${body}`)(...Object.values(scope)) as T;
}

let clones = 0;

/**
 * The same function, compiled anew. V8 learns by the function what it calls, and inlines only a callee that is always the
 * same. So code that calls a user's callback for each record is cloned for each callback. It may use only its
 * parameters and globals, and may name no inner function, since bundlers add a helper for that.
 */
export function cloneOf<F extends (...args: never[]) => unknown>(pure: F): F {
  // V8 takes equal sources for one function.
  return canGenerate ? generate<F>({}, `// ${clones++}\nreturn ${String(pure)};`) : pure;
}
