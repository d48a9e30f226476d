/** Remembers the entries that a turn puts into a map, and what they held before, so that they can be sealed. */
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import { checkNameLength } from '../../codec/key.js';
import { detached } from '../../codec/stored/copier.js';
import { MIN_VIEW_CHARS } from '../../codec/stored/copy-code.js';
import { entryStep } from '../../codec/stored/storable.js';
import type { StateSites } from '../../codec/stored/stored-codec.js';
import { EntryTable, type MapKey } from '../collections/entry-table.js';
import { isHugeText, type Writes, type Written } from '../rows/writes.js';

/** The entries that a map has in memory. */
export interface HeldEntries {
  /** Undefined if there is none. */
  get(key: MapKey): unknown;
  has(key: MapKey): boolean;
  /** The entry exists, and the turn has written it. */
  replace(key: MapKey, value: unknown): void;
}

export class NewEntries implements Written {
  /** The first key, and the value that the turn found there. Most turns put one entry, and then need no table. */
  private firstKey: MapKey | undefined = undefined;
  private firstOld: unknown = undefined;
  /** The same for the other keys. */
  private others: EntryTable | undefined = undefined;

  constructor(
    private readonly writes: Writes,
    private readonly path: string,
    private readonly held: HeldEntries,
    private readonly sites?: StateSites,
  ) {}

  /** Must come before the entry is put. Returns the key to put it under, which keeps no longer text alive. */
  admit(key: MapKey, value: unknown): MapKey {
    const { writes, held } = this;
    checkMapKey(this.path, key);
    const isHeld = isHugeText(value) && value === held.get(key);
    if (!isHeld && writes.admit(this.path, value)) this.note(key, value);
    const mayBeView = writes.areChecked && typeof key === 'string' && key.length >= MIN_VIEW_CHARS;
    return mayBeView && !held.has(key) ? detached(key) : key;
  }

  seal(): void {
    this.sealEntry(this.firstKey!, this.firstOld);
    this.others?.forEach((key, old) => this.sealEntry(key, old));
  }

  forget(): void {
    this.firstKey = this.firstOld = this.others = undefined;
  }

  private sealEntry(key: MapKey, old: unknown): void {
    const { held, path, writes } = this;
    const value = held.get(key);
    if (value === undefined) return;
    try {
      held.replace(key, writes.adopt(value, old, path, this.sites));
    } catch (error) {
      // Naming the entry costs too much to do it beforehand.
      writes.codec.check(value, path + entryStep(key));
      throw error;
    }
  }

  private note(key: MapKey, value: unknown): void {
    const old = this.held.get(key);
    if (typeof value === 'object' && value === old) return;
    if (this.firstKey === undefined) {
      this.writes.add(this);
      this.firstKey = key;
      this.firstOld = old;
    } else if (key !== this.firstKey && !this.others?.has(key)) (this.others ??= new EntryTable(false)).put(key, old);
  }
}

function checkMapKey(path: string, key: unknown): void {
  if (typeof key === 'string') return checkNameLength('A map key', key);
  if (typeof key === 'number' && !Number.isNaN(key)) return;
  throw new KeyloomError('BAD_KEY', `A key of ${path} must be a string or a number, but it is ${show(key)}.`);
}
