/**
 * Code that is generated for a shape, which is a list of field names, and how a value finds it. Such code checks that
 * a value is its own before it does anything, and gives undefined if not. Names enter it only as JSON strings.
 */
import { canGenerate } from './generate.js';

/** Of shapes, and again of arrays, for each use. Further ones take the general path. */
export const MAX_SHAPES = 512;
const MAX_FIELDS = 48;
/** Bounds the memory spent on objects that are dictionaries, whose names never repeat. */
const MAX_NODES = 16 * MAX_SHAPES;
/** A site changes its guess at one miss in so many. So where shapes alternate, it mostly holds the commonest. */
const MISSES_PER_GUESS = 7;
/** After so many objects in a row without code, a site looks for code only once in as many. */
const MAX_FAILURES = 64;

/** A place where values come by, such as a field or a state. The next one there is most likely like the last. */
export class Site<Code> {
  /** The guess, to be tried before `ShapeIndex.find`. */
  code: Code | undefined = undefined;
  /** Each site has its own, so that V8 sees one kind of array in it. */
  arrayCode: Code | undefined = undefined;
  misses = 0;
  failures = 0;
}

export interface Generator<Code> {
  /** How often a shape must be seen to get code. */
  readonly sightings: number;
  forFields(names: readonly string[]): Code | undefined;
  /** `serial` must be in the source, or V8 takes the functions for one. */
  forItems?(serial: number): Code;
}

export class ShapeIndex<Code> {
  private root = new Node<Code>();
  private nodes = 0;
  /** By the JSON of the names. It outlives the nodes. */
  private readonly generated = new Map<string, Code>();
  private arrays = 0;

  constructor(private readonly generator: Generator<Code>) {}

  /** For a plain object or an array that the guess of its site has declined. At most one map lookup for each field. */
  find(value: object, site: Site<Code>): Code | undefined {
    if (!canGenerate || (site.failures > MAX_FAILURES && ++site.failures % MAX_FAILURES !== 0)) return undefined;
    const code = Array.isArray(value) ? (site.arrayCode ??= this.forItems(site)) : this.forFields(value);
    if (code === undefined) {
      site.failures = Math.min(site.failures, MAX_FAILURES) + 1;
    } else {
      site.failures = 0;
      if (site.misses === 0) site.code = code;
      site.misses = (site.misses + 1) % MISSES_PER_GUESS;
    }
    return code;
  }

  private forItems(site: Site<Code>): Code | undefined {
    if (site.failures + 1 < this.generator.sightings || this.arrays === MAX_SHAPES) return undefined;
    return this.generator.forItems?.(this.arrays++);
  }

  private forFields(value: object): Code | undefined {
    if (this.nodes > MAX_NODES) {
      this.root = new Node();
      this.nodes = 0;
    }
    let node = this.root;
    let count = 0;
    for (const name in value) {
      if (++count > MAX_FIELDS || !Object.prototype.hasOwnProperty.call(value, name)) return undefined;
      node = node.lastName === name ? node.last! : this.step(node, name);
    }
    const { sightings } = this.generator;
    if (node.sightings < sightings && ++node.sightings === sightings) node.code = this.generate(Object.keys(value));
    return node.code;
  }

  private step(parent: Node<Code>, name: string): Node<Code> {
    let node = (parent.next ??= new Map<string, Node<Code>>()).get(name);
    if (node === undefined) {
      parent.next.set(name, (node = new Node<Code>()));
      this.nodes++;
    }
    parent.lastName = name;
    return (parent.last = node);
  }

  private generate(names: readonly string[]): Code | undefined {
    const text = JSON.stringify(names);
    const known = this.generated.get(text);
    // In an object literal, `__proto__` would set the prototype.
    if (known !== undefined || this.generated.size === MAX_SHAPES || names.includes('__proto__')) return known;
    const code = this.generator.forFields(names);
    if (code !== undefined) this.generated.set(text, code);
    return code;
  }
}

class Node<Code> {
  next: Map<string, Node<Code>> | undefined = undefined;
  /** The last step that was taken from here. */
  lastName: string | undefined = undefined;
  last: Node<Code> | undefined = undefined;
  sightings = 0;
  code: Code | undefined = undefined;
}

/**
 * Source that returns unless the object `value` is plain and has just these fields, and puts them in `field0` and so on.
 * `for…in` would make a string of each index of an array. Once the fields are read, V8 knows the prototype for free.
 */
export function takeFields(names: readonly string[]): string {
  const checks = names.map((name, field) => `case ${field}: if (name === ${JSON.stringify(name)}) continue; break;`);
  return `
    if (Array.isArray(value) || ArrayBuffer.isView(value)) return;
    let count = 0;
    for (const name in value) {
      switch (count++) { ${checks.join('\n')} }
      return;
    }
    if (count !== ${names.length}) return;
    ${names.map((name, field) => `let field${field} = value[${JSON.stringify(name)}];`).join('\n')}
    if (Object.getPrototypeOf(value) !== Object.prototype) return;`;
}

/** Source that returns unless the object `value` is a plain array, and sets `length`. */
export const TAKE_ITEMS = `
  if (!Array.isArray(value)) return;
  const length = value.length;
  if (Object.getPrototypeOf(value) !== Array.prototype) return;`;

/** Source of an object that holds `field0` and so on under these names. */
export function literalOf(names: readonly string[]): string {
  return `{ ${names.map((name, field) => `${JSON.stringify(name)}: field${field}`).join(', ')} }`;
}

/** For the scope of generated code: `site0` and so on. */
export function sitesFor(names: readonly string[]): Record<string, Site<unknown>> {
  return Object.fromEntries(names.map((_, field) => [`site${field}`, new Site()]));
}
