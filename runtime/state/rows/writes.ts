/**
 * What a turn has written, on its way to becoming state. A handler may go on changing an object after writing it, so
 * the object is checked and copied only when the turn ends.
 */
import { MAX_VALUE_BYTES } from '../../../actors/checks/limits.js';
import { Site } from '../../codec/shapes.js';
import { MIN_VIEW_CHARS } from '../../codec/stored/copy-code.js';
import { isolate, type IsolateSite } from '../../codec/stored/isolate.js';
import type { StateSites, StoredCodec } from '../../codec/stored/stored-codec.js';

/** A handle through which the turn has written objects or long texts. */
export interface Written {
  /** Replaces each of them by what `adopt` gives. */
  seal(): void;
  /** The turn is over, sealed or not. */
  forget(): void;
}

export class Writes {
  /** Whether `seal` has anything to do. The loop of short turns tests it, to save the call. */
  areWaiting = false;
  private readonly pending: Written[] = [];
  private inputs: IsolateSite | undefined = undefined;

  constructor(
    readonly codec: StoredCodec,
    /** False where state may never be stored. What is written is then kept as it is. */
    readonly areChecked: boolean,
    /** The objects that the turn has taken out of value states. */
    private readonly replaced: () => readonly unknown[] = () => [],
  ) {}

  /** Refuses at once a value that no later change could make storable. Returns whether it must be sealed. O(1). */
  admit(path: string, value: unknown): boolean {
    if (typeof value === 'string') {
      if (isHugeText(value)) this.codec.check(value, path);
      return this.areChecked && value.length >= MIN_VIEW_CHARS;
    }
    if (typeof value === 'function' || typeof value === 'symbol') this.codec.check(value, path);
    if (typeof value !== 'object' || value === null) return false;
    if (value instanceof Promise || (ArrayBuffer.isView(value) && value.byteLength > MAX_VALUE_BYTES)) {
      this.codec.check(value, path);
    }
    return this.areChecked;
  }

  /**
   * What to give a function that may put `input` into `accumulator` in place, where no seal would find it. Costs by the
   * input, and nothing unless both are objects.
   */
  inputFor(accumulator: unknown, input: object): unknown {
    return this.areChecked && typeof accumulator === 'object'
      ? isolate(input, this.codec, (this.inputs ??= new Site()))
      : input;
  }

  /** Once a turn for each handle. */
  add(written: Written): void {
    this.pending.push(written);
    this.areWaiting = true;
  }

  /** A checked copy of `value`, which takes the place of `old`. */
  adopt(value: unknown, old: unknown, path: string, sites?: StateSites): unknown {
    try {
      return this.codec.adopt(value, old, path, sites);
    } catch (error) {
      // An entry that has outgrown the limit may still move, by itself or as a field, as an accumulator of a window does.
      const replaced = this.replaced();
      const isMoved = (part: unknown): boolean => replaced.includes(part);
      if (isMoved(value)) return this.codec.copy(value, path);
      const moved = Object.entries(typeof value === 'object' ? value! : {}).filter(([, part]) => isMoved(part));
      if (moved.length === 0) throw error;
      return this.codec.copy(this.codec.adopt(value, Object.fromEntries(moved), path), path);
    }
  }

  /** Call it when the handler has succeeded. If it throws, the turn has failed and must be undone. */
  seal(): void {
    const { pending } = this;
    for (let index = 0; index < pending.length; index++) pending[index].seal();
    this.forget();
  }

  forget(): void {
    while (this.pending.length > 0) this.pending.pop()!.forget();
    this.areWaiting = false;
  }
}

/** Whether `admit` must encode it to know that it is within the limit. One that the entry holds already is spared that. */
export function isHugeText(value: unknown): value is string {
  return typeof value === 'string' && 3 * value.length > MAX_VALUE_BYTES;
}
