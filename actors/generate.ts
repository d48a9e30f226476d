/** Generated code, where the process allows it. */

/** False under `--disallow-code-generation-from-strings`. Every user of `generate` has a slower way for that case. */
export const canGenerate = ((): boolean => {
  try {
    return new Function('return true')() as boolean;
  } catch {
    return false;
  }
})();

let serial = 0;

/**
 * Runs `body` with the properties of `scope` as its variables, and gives what it returns. V8 would take two equal
 * sources for one function, and mix up what it learns of them, so each gets a number.
 */
export function generate<T>(scope: Record<string, unknown>, body: string): T {
  return new Function(...Object.keys(scope), `'use strict'; // ${serial++}\n${body}`)(...Object.values(scope)) as T;
}

/**
 * The same function, compiled anew. V8 learns by the function what it calls, and inlines only a callee that is always the
 * same. So code that calls a user's callback for each record is cloned for each callback. It may use only its
 * parameters and globals, and may name no inner function, since bundlers add a helper for that.
 */
export function cloneOf<F extends (...args: never[]) => unknown>(pure: F): F {
  return canGenerate ? generate<F>({}, `return ${String(pure)};`) : pure;
}
