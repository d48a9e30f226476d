/** Checks for the options that users pass, each with an error that names the option and what it takes. */
import { KeyloomError, show } from './errors.js';

export function badOption(what: string, expected: string, value: unknown): KeyloomError {
  return new KeyloomError('BAD_OPTION', `${what} must be ${expected}, but it is ${show(value)}.`);
}

/** Refuses anything but an object with only the `known` properties, so that a typo is never ignored. */
export function checkOptions(where: string, options: unknown, known: readonly string[]): void {
  checkObject(`The options of ${where}`, options);
  for (const name of Object.keys(options)) {
    if (known.includes(name)) continue;
    throw new KeyloomError('BAD_OPTION', `${where} has no option ${show(name)}. It takes: ${known.join(', ')}.`);
  }
}

export function checkObject(what: string, value: unknown): asserts value is object {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) throw badOption(what, 'an object', value);
}

export function checkName(what: string, value: unknown): string {
  if (typeof value === 'string' && value !== '' && value.isWellFormed()) return value;
  const isIllFormed = typeof value === 'string' && value !== '';
  throw badOption(what, isIllFormed ? 'a string without a lone surrogate' : 'a string that is not empty', value);
}

export function checkFunction(what: string, value: unknown): void {
  if (typeof value !== 'function') throw badOption(what, 'a function', value);
}

/** Each of the named properties must be a function, or missing. */
export function checkHooks<T extends object>(where: string, owner: T, names: readonly (keyof T & string)[]): void {
  for (const name of names) if (owner[name] !== undefined) checkFunction(`${name} of ${where}`, owner[name]);
}

export function checkInteger(what: string, value: unknown, min: number, max = Infinity): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max) return value;
  throw badOption(what, `a whole number ${max === Infinity ? `of at least ${min}` : `from ${min} to ${max}`}`, value);
}

export function checkChoice<const T>(what: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  throw badOption(what, choices.map(show).join(' or '), value);
}

export function checkBoolean(what: string, value: unknown): boolean {
  return checkChoice(what, value, [true, false]);
}

/**
 * An optional function among options. It is a method underneath, so its arguments are compared as loosely as a method's.
 * Unlike an optional method, it accepts `undefined` under `exactOptionalPropertyTypes`.
 */
export type Hook<Arguments extends unknown[], Result> = { hook(...args: Arguments): Result }['hook'] | undefined;
