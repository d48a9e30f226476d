/** What kind of object a value is, and the app's registered classes. */
import { types } from 'node:util';
import type { Classes } from '../../../actors/app.js';
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import { badOption } from '../../../actors/checks/options.js';
import { ERROR_CLASSES } from './errors.js';

/** The built-in classes that hold bytes, by the names that they are stored under. */
export const BINARY_CLASSES = {
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  DataView,
};

export type ObjectKind =
  'plain' | 'bare' | 'array' | 'date' | 'map' | 'set' | 'buffer' | 'binary' | 'error' | 'instance';

const KIND_OF_PROTOTYPE = new Map<unknown, ObjectKind>([
  [Object.prototype, 'plain'],
  [null, 'bare'],
  [Array.prototype, 'array'],
  [Date.prototype, 'date'],
  [Map.prototype, 'map'],
  [Set.prototype, 'set'],
  [Buffer.prototype, 'buffer'],
  [ArrayBuffer.prototype, 'binary'],
  ...Object.values(BINARY_CLASSES).map((binary) => [binary.prototype, 'binary'] as const),
]);

/** Their contents are not own fields, so an instance of a subclass would come back empty. */
const OPAQUE_BASES = [Array, Map, Set, WeakMap, WeakSet, Date, RegExp, Promise, ArrayBuffer];

const BUILT_IN_ERRORS = new Map<unknown, string>(
  Object.entries(ERROR_CLASSES).map(([name, { prototype }]) => [prototype, name]),
);

export class ClassRegistry {
  private readonly names = new Map<unknown, string>();
  private readonly prototypes = new Map<string, object>();

  constructor(classes: Classes) {
    for (const [name, constructor] of Object.entries(classes)) {
      const prototype: unknown = typeof constructor === 'function' ? constructor.prototype : undefined;
      if (typeof prototype !== 'object' || prototype === null) {
        throw badOption(`Class ${show(name)} of the app`, 'a class', constructor);
      }
      const bases = [...OPAQUE_BASES, ...Object.values(BINARY_CLASSES)];
      const base = bases.find((opaque) => prototype instanceof opaque || prototype === opaque.prototype);
      if (base) {
        throw new KeyloomError(
          'BAD_OPTION',
          `Class ${show(name)} extends ${base.name}, and only an instance's own fields can be stored. Keep the ${base.name} in a field.`,
        );
      }
      this.add(name, prototype);
    }
  }

  protected add(name: string, prototype: object): void {
    if (!this.names.has(prototype)) this.names.set(prototype, name);
    this.prototypes.set(name, prototype);
  }

  /** Undefined for an object that cannot be stored. */
  kindOf(value: object): ObjectKind | undefined {
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype === Object.prototype) return 'plain';
    const kind = KIND_OF_PROTOTYPE.get(prototype);
    if (kind) return kind;
    if (value instanceof Error) return 'error';
    if (this.names.has(prototype)) return 'instance';
    return types.isNativeError(value) ? 'error' : foreignKind(value);
  }

  /** The prototype that an error comes back with: that of its nearest class which is registered or built in. */
  errorPrototypeOf(error: Error): object {
    for (let at = Object.getPrototypeOf(error) as object | null; at; at = Object.getPrototypeOf(at) as object | null) {
      if (this.names.has(at) || BUILT_IN_ERRORS.has(at)) return at;
    }
    // It is from another realm.
    return (Object.hasOwn(ERROR_CLASSES, error.name) ? ERROR_CLASSES[error.name] : Error).prototype;
  }

  errorClassOf(error: Error): { name: string; isRegistered: boolean } {
    const prototype = this.errorPrototypeOf(error);
    const builtIn = BUILT_IN_ERRORS.get(prototype);
    return { name: builtIn ?? this.names.get(prototype)!, isRegistered: builtIn === undefined };
  }

  has(name: string): boolean {
    return this.prototypes.has(name);
  }

  nameOf(instance: object): string {
    return this.names.get(Object.getPrototypeOf(instance))!;
  }

  prototypeOf(name: string): object {
    const prototype = this.prototypes.get(name);
    if (prototype) return prototype;
    throw new KeyloomError(
      'UNKNOWN_CLASS',
      `A stored value is an instance of class ${show(name)}, which the app does not register. Add it to classes in defineApp.`,
    );
  }
}

/** Built-ins from another realm, as `node:vm` and some test runners make them. */
function foreignKind(value: object): ObjectKind | undefined {
  const { constructor } = Object.getPrototypeOf(value) as { constructor?: unknown };
  if (typeof constructor !== 'function' || constructor.prototype !== Object.getPrototypeOf(value)) return undefined;
  if (!Function.prototype.toString.call(constructor).includes('[native code]')) return undefined;
  if (constructor.name === 'Object') return 'plain';
  if (Array.isArray(value)) return 'array';
  if (types.isDate(value)) return 'date';
  if (types.isMap(value)) return 'map';
  if (types.isSet(value)) return 'set';
  return Object.hasOwn(BINARY_CLASSES, constructor.name) || types.isArrayBuffer(value) ? 'binary' : undefined;
}
