/** Turns what a decoding library gives into a value that can be stored. */
import { MAX_DEPTH, MAX_VALUE_BYTES } from '../../../actors/checks/limits.js';
import type { ClassRegistry } from './classes.js';

type Fields = Record<string, unknown>;

/**
 * Puts a plain object in place of each instance of an unregistered class, and copies only what leads to one. What has no
 * fields to show for its content, such as a promise or a URL, stays as it is, to be refused by name later.
 */
export function toPlain(value: unknown, classes: ClassRegistry): unknown {
  // A stack and not a depth, because a cycle with two branches would take for ever to reach the limit.
  const path: unknown[] = [];
  let parts = 0;

  function visit(part: unknown): unknown {
    if (typeof part !== 'object' || part === null || path.length >= MAX_DEPTH || path.includes(part)) return part;
    // What has so many parts will be refused for its size.
    if ((parts += Array.isArray(part) ? part.length + 1 : 1) > MAX_VALUE_BYTES) return part;
    path.push(part);
    const plain = visitObject(part);
    path.pop();
    return plain;
  }

  function visitObject(object: object): unknown {
    const kind = classes.kindOf(object);
    if (kind === 'plain' || kind === 'bare' || kind === 'instance') return visitFields(object as Fields);
    const isBuiltIn = kind !== undefined;
    if (Array.isArray(object)) return visitItems(object, isBuiltIn) ?? object;
    if (object instanceof Set || object instanceof Map) {
      const items = visitItems([...object], isBuiltIn);
      return !items ? object : object instanceof Set ? new Set(items) : new Map(items as [unknown, unknown][]);
    }
    return isBuiltIn || Object.prototype.toString.call(object) !== '[object Object]'
      ? object
      : flatten(object as Fields);
  }

  /** Undefined if they may stay as they are. */
  function visitItems(items: readonly unknown[], mayStay: boolean): unknown[] | undefined {
    const visited = Array.from(items, visit);
    return mayStay && visited.every((item, at) => Object.is(item, items[at])) ? undefined : visited;
  }

  function visitFields(fields: Fields): Fields {
    let copy: Fields | undefined;
    for (const name of Object.keys(fields)) {
      const field = fields[name];
      const plain = visit(field);
      if (!Object.is(plain, field)) setField((copy ??= { ...fields }), name, plain);
    }
    return copy ? (Object.setPrototypeOf(copy, Object.getPrototypeOf(fields) as object | null) as Fields) : fields;
  }

  /** Protobuf libraries keep a field's default on the prototype, beside methods and a `$type`. */
  function flatten(instance: Fields): Fields {
    const plain: Fields = {};
    for (const name in instance) {
      const field = instance[name];
      const isData = Object.hasOwn(instance, name) || (typeof field !== 'function' && !name.startsWith('$'));
      if (isData) setField(plain, name, visit(field));
    }
    return plain;
  }

  return visit(value);
}

function setField(fields: Fields, name: string, value: unknown): void {
  if (name !== '__proto__') fields[name] = value;
  else Object.defineProperty(fields, name, { value, enumerable: true, writable: true, configurable: true });
}
