/** Takes out of a value the parts that cannot be stored, and keeps all the rest. */
import { isKeyloomError, KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import { MAX_DEPTH } from '../../../actors/checks/limits.js';
import type { ClassRegistry } from './classes.js';
import { defineField } from './errors.js';
import { describeInstance, entryStep, fieldStep, MAX_ENTRY_BYTES } from './storable.js';

/** Stands in for a part that was taken out. */
export const DROPPED = Symbol('dropped');

/** Bounds the time and memory spent on a value that holds one part many times over. */
const MAX_PARTS = 2 ** 25;

export interface Salvaged {
  /** `DROPPED` if nothing is left. Only the containers on the way to a dropped part are new. */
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

/** It never changes `value`. `name` starts each path. Costs by the size of the value. */
export function salvage(value: unknown, name: string, classes: ClassRegistry): Salvaged {
  const walk = new Salvage(name, classes);
  try {
    return {
      value: walk.part(
        () => value,
        () => '',
      ),
      loss: walk.loss,
    };
  } catch {
    return tooLargeToKeep(name);
  }
}

export function tooLargeToKeep(path: string): Salvaged {
  const reason = `has grown past ${MAX_ENTRY_BYTES / 2 ** 20} MiB or ${MAX_PARTS} parts`;
  return { value: DROPPED, loss: { path, code: 'LIMIT_EXCEEDED', reason, count: 1 } };
}

class Salvage {
  loss: Loss | undefined = undefined;
  private parts = 0;
  private readonly steps: (() => string)[] = [];
  /** The containers on the way to the current part. */
  private readonly open = new Set<object>();
  /** Those that led to a cycle. Each is kept once, since a web of them has endless paths. */
  private readonly tangled = new Set<object>();
  private tangles = 0;

  constructor(
    private readonly name: string,
    private readonly classes: ClassRegistry,
  ) {}

  /** `read` may run a getter of the app, which may throw. */
  part(read: () => unknown, step: () => string): unknown {
    if (++this.parts > MAX_PARTS) throw new KeyloomError('LIMIT_EXCEEDED', 'The value has too many parts.');
    this.steps.push(step);
    try {
      const value = read();
      if (typeof value === 'function' || typeof value === 'symbol') return this.drop(`is a ${typeof value}`);
      return typeof value === 'object' && value !== null ? this.object(value) : value;
    } catch (error) {
      if (this.parts > MAX_PARTS && isKeyloomError(error)) throw error;
      return this.drop(`cannot be read (${messageOf(error)})`);
    } finally {
      this.steps.pop();
    }
  }

  private object(value: object): unknown {
    const { open, tangled, tangles } = this;
    const kind = this.classes.kindOf(value);
    if (kind === undefined) return this.drop(`is ${describeInstance(value)}`);
    if (kind === 'date' || kind === 'buffer' || kind === 'binary') return value;
    if (open.has(value) || tangled.has(value) || open.size >= MAX_DEPTH) {
      this.tangles++;
      if (open.size < MAX_DEPTH) return this.drop('contains itself');
      return this.drop(`is nested deeper than ${MAX_DEPTH} levels`, 'LIMIT_EXCEEDED');
    }
    if (kind === 'error') return value;
    const lost = this.loss?.count;
    open.add(value);
    try {
      const rest =
        kind === 'array'
          ? this.items(value as unknown[]).map((item) => (item === DROPPED ? undefined : item))
          : kind === 'set'
            ? new Set(this.items(value as Set<unknown>).filter((item) => item !== DROPPED))
            : kind === 'map'
              ? this.entries(value as Map<unknown, unknown>)
              : this.fields(value as Record<string, unknown>);
      return this.loss?.count === lost ? value : rest;
    } finally {
      open.delete(value);
      if (this.tangles > tangles) tangled.add(value);
    }
  }

  private items(items: Iterable<unknown>): unknown[] {
    return Array.from(items, (item, index) =>
      this.part(
        () => item,
        () => `[${index}]`,
      ),
    );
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

  private fields(fields: Record<string, unknown>): object {
    const rest = Object.create(Object.getPrototypeOf(fields) as object | null) as object;
    for (const name of Object.keys(fields)) {
      const kept = this.part(
        () => fields[name],
        () => fieldStep(name),
      );
      if (kept !== DROPPED) defineField(rest, name, kept);
    }
    return rest;
  }

  private drop(reason: string, code = 'NOT_STORABLE'): typeof DROPPED {
    this.loss ??= { path: this.name + this.steps.map((step) => step()).join(''), code, reason, count: 0 };
    this.loss.count++;
    return DROPPED;
  }
}
