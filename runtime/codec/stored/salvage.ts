/** Takes out of a value the parts that cannot be stored, and keeps all the rest. */
import { types } from 'node:util';
import { isKeyloomError, messageOf } from '../../../actors/checks/errors.js';
import { MAX_DEPTH } from '../../../actors/checks/limits.js';
import type { ClassRegistry, ObjectKind } from './classes.js';
import { defineField } from './errors.js';
import {
  describeInstance,
  DETACHED,
  entryStep,
  fieldStep,
  isDetached,
  MAX_ENTRY_BYTES,
  MAX_HOLLOW_PARTS,
  MIN_REMEMBERED_PARTS,
  OVER_BUDGET,
} from './storable.js';

/** Stands in for a part that was taken out. */
export const DROPPED = Symbol('dropped');

/** Bounds the time and memory of a walk. */
const MAX_PARTS = 2 ** 25;
/** Getters can make up parts without end, and each such part is kept. */
const PARTS_PER_GETTER = 64;
/** Where repeats are rationed, this many parts may be stored again, and a few for each that was walked. A web has endless paths. */
const FREE_REPEATS: Record<Rations, number> = { cycles: 2 ** 18, all: 2 ** 14 };
const REPEATS_PER_PART = 4;

export interface Salvaged {
  /** `DROPPED` if nothing is left. Only the containers on the way to a dropped part or a getter are new. */
  readonly value: unknown;
  /** The first part that was dropped, if any was. */
  readonly loss: Loss | undefined;
}

export interface Loss {
  readonly path: string;
  readonly code: string;
  /** Follows the path in a sentence: "is a function". */
  readonly reason: string;
  /** How many parts were dropped in all. */
  count: number;
}

/** Throws unless the value can really be encoded. */
type Encode = (value: unknown) => void;

/** What became of a container, for when the value holds it again. */
interface Outcome {
  readonly rest: object;
  /** As it will be stored, with every repeat in full. */
  readonly parts: number;
  readonly levels: number;
  readonly hadCycle: boolean;
}

/** It never changes `value`. `name` starts each path. Costs by the memory that the value takes. */
export function salvage(value: unknown, name: string, classes: ClassRegistry, encode: Encode): Salvaged {
  const attempt = (rations: Rations) => (): Salvaged => new Salvage(name, classes, encode, rations).run(value);
  let failure: unknown;
  // The second is for a value that is sound, and too large to walk.
  for (const next of [attempt('cycles'), () => ({ value, loss: undefined }), attempt('all')]) {
    try {
      const rest = next();
      if (rest.value === value && failure !== undefined && failure !== OVER_BUDGET) continue;
      if (rest.value !== DROPPED) encode(rest.value);
      return rest;
    } catch (error) {
      failure = error;
    }
  }
  return { value: DROPPED, loss: { path: name, ...reasonOf(failure), count: 1 } };
}

/** Which repeats are dropped once there are too many: those of containers that had a cycle, or all. */
type Rations = 'cycles' | 'all';

function reasonOf(error: unknown): Pick<Loss, 'code' | 'reason'> {
  return error === OVER_BUDGET || (isKeyloomError(error) && error.code === 'LIMIT_EXCEEDED')
    ? { code: 'LIMIT_EXCEEDED', reason: `has grown past ${MAX_ENTRY_BYTES / 2 ** 20} MiB, or has too many parts` }
    : { code: 'NOT_STORABLE', reason: `cannot be read (${messageOf(error)})` };
}

class Salvage {
  private loss: Loss | undefined = undefined;
  private readonly steps: (() => string)[] = [];
  /** The containers on the way to the current part. */
  private readonly open = new Set<object>();
  /** Of the containers that have changed, or are large. */
  private readonly outcomes = new Map<object, Outcome>();
  /** The lowest level that the innermost open container reaches. */
  private deepest = 0;
  // These only grow. A container learns what is in it by comparing them before and after.
  private walkedParts = 0;
  private repeatedParts = 0;
  private holes = 0;
  private changes = 0;
  private cycles = 0;

  constructor(
    private readonly name: string,
    private readonly classes: ClassRegistry,
    private readonly encode: Encode,
    private readonly rations: Rations,
  ) {}

  run(value: unknown): Salvaged {
    const rest = this.part(
      () => value,
      () => '',
    );
    return { value: rest, loss: this.loss };
  }

  /** `read` may run a getter of the app, which may throw. */
  private part(read: () => unknown, step: () => string): unknown {
    if (++this.walkedParts > MAX_PARTS) throw OVER_BUDGET;
    this.steps.push(step);
    try {
      const value = read();
      if (typeof value === 'function' || typeof value === 'symbol') return this.drop(`is a ${typeof value}`);
      return typeof value === 'object' && value !== null ? this.object(value) : value;
    } catch (error) {
      if (error === OVER_BUDGET) throw error;
      const { reason, code } = reasonOf(error);
      return this.drop(reason, code);
    } finally {
      this.steps.pop();
    }
  }

  private object(value: object): unknown {
    const { open } = this;
    const kind = this.classes.kindOf(value);
    if (kind === undefined) return this.drop(`is ${describeInstance(value)}`);
    if ((kind === 'buffer' || kind === 'binary') && isDetached(value)) return this.drop(`is ${DETACHED}`);
    if (kind === 'date' || kind === 'buffer' || kind === 'binary') return this.leaf(value);
    if (open.has(value)) {
      this.cycles++;
      return this.drop('contains itself');
    }
    const known = this.outcomes.get(value);
    const level = open.size + (known?.levels ?? 1);
    if (level > MAX_DEPTH) return this.drop(`is nested deeper than ${MAX_DEPTH} levels`, 'LIMIT_EXCEEDED');
    this.deepest = Math.max(this.deepest, level);
    if (kind === 'error') return this.leaf(value);
    if (known) return this.repeat(value, known);
    if (kind === 'array' && !this.admitHoles(value as unknown[]))
      return this.drop('is an array with millions of holes', 'LIMIT_EXCEEDED');
    return this.container(value, kind);
  }

  private leaf(value: object): object {
    this.encode(value);
    return value;
  }

  private repeat(value: object, { rest, parts, hadCycle }: Outcome): unknown {
    if (hadCycle) this.cycles++;
    const isRationed = parts >= MIN_REMEMBERED_PARTS && (hadCycle || this.rations === 'all');
    if (isRationed && this.repeatedParts + parts > FREE_REPEATS[this.rations] + REPEATS_PER_PART * this.walkedParts)
      return this.drop('repeats another part too many times', 'LIMIT_EXCEEDED');
    this.repeatedParts += parts;
    if (rest !== value) this.changes++;
    return rest;
  }

  private admitHoles(items: readonly unknown[]): boolean {
    let { holes } = this;
    for (let index = 0; index < items.length; index++)
      if (!(index in items) && ++holes > MAX_HOLLOW_PARTS) return false;
    this.holes = holes;
    return true;
  }

  private container(value: object, kind: ObjectKind): object {
    const { open, changes, cycles, deepest } = this;
    const partsBefore = this.walkedParts + this.repeatedParts;
    this.deepest = open.add(value).size;
    try {
      if (types.isProxy(value)) this.changes++;
      const rebuilt =
        kind === 'array'
          ? this.items(value as unknown[])
          : kind === 'set'
            ? this.members(value as Set<unknown>)
            : kind === 'map'
              ? this.entries(value as Map<unknown, unknown>)
              : this.fields(value);
      const rest = this.changes === changes ? value : rebuilt;
      const parts = this.walkedParts + this.repeatedParts - partsBefore;
      if (rest !== value || parts >= MIN_REMEMBERED_PARTS)
        this.outcomes.set(value, { rest, parts, levels: this.deepest - open.size + 1, hadCycle: this.cycles > cycles });
      return rest;
    } finally {
      open.delete(value);
      this.deepest = Math.max(this.deepest, deepest);
    }
  }

  private items(items: readonly unknown[]): unknown[] {
    return Array.from({ length: items.length }, (_, index) => {
      const kept = this.property(items, index, () => `[${index}]`);
      return kept === DROPPED ? undefined : kept;
    });
  }

  private members(set: Set<unknown>): Set<unknown> {
    const kept = Array.from(set, (member, index) =>
      this.part(
        () => member,
        () => `[${index}]`,
      ),
    );
    return new Set(kept.filter((member) => member !== DROPPED));
  }

  private entries(map: Map<unknown, unknown>): Map<unknown, unknown> {
    const rest = new Map<unknown, unknown>();
    for (const [key, value] of map) {
      const step = (): string => entryStep(key);
      const keptKey = this.part(() => key, step);
      const kept = keptKey === DROPPED ? DROPPED : this.part(() => value, step);
      if (kept !== DROPPED) rest.set(keptKey, kept);
    }
    return rest;
  }

  private fields(fields: object): object {
    const rest = Object.create(Object.getPrototypeOf(fields) as object | null) as object;
    for (const name of Object.keys(fields)) {
      const kept = this.property(fields, name, () => fieldStep(name));
      if (kept !== DROPPED) defineField(rest, name, kept);
    }
    return rest;
  }

  /** A getter gives way to what it answered, since its next answer may be one that cannot be stored. */
  private property(holder: object, name: string | number, step: () => string): unknown {
    if (Object.getOwnPropertyDescriptor(holder, name)?.get !== undefined) {
      this.changes++;
      this.walkedParts += PARTS_PER_GETTER;
    }
    return this.part(() => Reflect.get(holder, name), step);
  }

  private drop(reason: string, code = 'NOT_STORABLE'): typeof DROPPED {
    this.loss ??= { path: this.name + this.steps.map((step) => step()).join(''), code, reason, count: 0 };
    this.loss.count++;
    this.changes++;
    return DROPPED;
  }
}
