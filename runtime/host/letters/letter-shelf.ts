/** Kept dead letters in memory, oldest first. Finding one by its id, those of a key, or the oldest is O(1). */
import type { Bytes } from '../../codec/bytes.js';

export interface Kept {
  readonly id: string;
  readonly at: number;
  readonly from: string;
  readonly key: string | undefined;
  /** As a checkpoint stores it. */
  readonly bytes: Bytes;
  /** The epoch of its thread when it was made. Any later cut holds it. */
  madeIn: number;
}

export class LetterShelf {
  bytes = 0;
  private readonly byId = new Map<string, Kept>();
  private readonly byKey = new Map<string, Set<Kept>>();
  /** It stands behind `first`. A new iterator would pass over every entry that was deleted before it. */
  private cursor = this.byId.values();
  private first: Kept | undefined = undefined;

  get all(): Kept[] {
    return [...this.byId.values()];
  }

  get oldest(): Kept | undefined {
    if (this.first && this.has(this.first)) return this.first;
    this.first = this.cursor.next().value;
    if (!this.first) this.cursor = this.byId.values();
    return this.first;
  }

  get(id: string): Kept | undefined {
    return this.byId.get(id);
  }

  has(letter: Kept): boolean {
    return this.byId.get(letter.id) === letter;
  }

  ofKey(from: string, key: string): Kept[] {
    return [...(this.byKey.get(placeOf(from, key)) ?? [])];
  }

  add(letter: Kept): void {
    const place = placeOf(letter.from, letter.key);
    this.byId.set(letter.id, letter);
    this.byKey.set(place, (this.byKey.get(place) ?? new Set<Kept>()).add(letter));
    this.bytes += letter.bytes.length;
  }

  remove(letter: Kept): void {
    const place = placeOf(letter.from, letter.key);
    const others = this.byKey.get(place)!;
    this.byId.delete(letter.id);
    others.delete(letter);
    if (others.size === 0) this.byKey.delete(place);
    this.bytes -= letter.bytes.length;
  }
}

function placeOf(from: string, key: string | undefined): string {
  return JSON.stringify([from, key]);
}
