/** Which lines must leave the files under `dead-letters/`. It is in checkpoints, so it names keys only by a hash. */
import { createHash } from 'node:crypto';
import type { Graph } from '../../../actors/graph.js';
import type { DeadLetter } from '../../../actors/output.js';
import type { Erasure } from '../../checkpoint/log/stored-letters.js';

export class Erasures {
  private waiting: Erasure[] = [];

  constructor(private readonly graph: Graph) {}

  get all(): Erasure[] {
    return [...this.waiting];
  }

  get count(): number {
    return this.waiting.length;
  }

  add(erasure: Erasure): void {
    this.waiting.push(erasure);
  }

  /** Tells whether one of the oldest `count` is for a letter of the files. That may have its actor's old name. */
  matcher(count: number): (letter: Partial<DeadLetter>) => boolean {
    const names = new Map(this.graph.actors.all.map(({ name, definition }) => [definition.renamedFrom, name]));
    const placeOf = (from: string, keyHash: string): string => `${keyHash} ${names.get(from) ?? from}`;
    const ids = new Set<string>();
    const deletedAt = new Map<string, number>();
    for (const erasure of this.waiting.slice(0, count)) {
      if ('id' in erasure) ids.add(erasure.id);
      else {
        const place = placeOf(erasure.from, erasure.keyHash);
        deletedAt.set(place, Math.max(erasure.at, deletedAt.get(place) ?? -Infinity));
      }
    }
    // A letter of format 1 has no id or time.
    return ({ id = '', at = -Infinity, from = '', key }) =>
      ids.has(id) || (typeof key === 'string' && at <= (deletedAt.get(placeOf(from, hashOfKey(key))) ?? NaN));
  }

  /** The oldest `count` have been carried out. */
  drop(count: number): void {
    this.waiting = this.waiting.slice(count);
  }
}

export function hashOfKey(key: string): string {
  return createHash('sha256').update(key).digest('base64').slice(0, 22);
}
