// Plants a fault in the engine, for the tests that check that a simulation notices it.
import { onTestFinished } from 'vitest';

/** Replaces a method until the test ends. `replacement` gets the original, bound, and the arguments. */
export function plant(prototype, name, replacement) {
  const original = prototype[name];
  if (typeof original !== 'function') throw new Error(`There is no method ${String(name)} to plant a fault in.`);
  // A spy would keep every call, and so every simulated system.
  prototype[name] = function (...args) {
    return replacement.call(this, original.bind(this), ...args);
  };
  onTestFinished(() => void (prototype[name] = original));
}
