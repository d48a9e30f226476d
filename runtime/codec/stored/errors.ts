/** Errors as values: which classes they can come back as, and how one is taken apart and put together. */
import { KeyloomError } from '../../../actors/checks/errors.js';

/** By the names that they are stored under. */
export const ERROR_CLASSES: Readonly<Record<string, { readonly prototype: Error }>> = {
  Error,
  TypeError,
  RangeError,
  SyntaxError,
  ReferenceError,
  EvalError,
  URIError,
  AggregateError,
  KeyloomError,
};

/** They belong to an error's value although they are not enumerable. */
export const HIDDEN_FIELDS = ['name', 'message', 'stack', 'cause', 'errors'];

/** A native error without fields. No constructor of the app runs. */
export function blankError(prototype: object): Error {
  const error = new Error();
  delete error.stack;
  return Object.setPrototypeOf(error, prototype) as Error;
}

/** The fields that an error with `prototype` needs to stand for this one. Another class may have lent it its name. */
export function errorFieldsOf(error: Error, prototype: object): string[] {
  const isInherited = (name: string): boolean =>
    (name === 'name' || name === 'message') && Object.getPrototypeOf(error) !== prototype;
  const hidden = HIDDEN_FIELDS.filter((name) => Object.hasOwn(error, name) || isInherited(name));
  return [...hidden.filter((name) => !isEnumerable(error, name)), ...Object.keys(error)];
}

export function isEnumerable(object: object, name: string): boolean {
  return Object.prototype.propertyIsEnumerable.call(object, name);
}

/** Assigning a field would run setters, that of `__proto__` among them. */
export function defineField(target: object, name: string, value: unknown, enumerable = true): void {
  Object.defineProperty(target, name, { value, writable: true, enumerable, configurable: true });
}
