/** One key's state, as handles see it during a turn. */
import { KeyloomError } from '../../../actors/checks/errors.js';
import type { StoredCodec } from '../../codec/stored/stored-codec.js';
import type { Column } from './column.js';
import { Writes } from './writes.js';

/** Holds what does not fit a number cell. */
export interface RowObjects {
  /** True for an async turn, which changes only copies. They are dropped if it fails, so it needs no undo log. */
  readonly isPrivate: boolean;
  /** O(1). Unless the turn has written or copied it, this is the key's real object. */
  get(cell: number): unknown;
  /** What the turn may change. If `isPrivate`, the first call for a cell makes a deep copy. */
  getOrCopy(cell: number): unknown;
  set(cell: number, value: unknown): void;
}

/** Something that a turn has changed, and that is told how the turn ended. */
export interface Change {
  commit(): void;
  rollback(): void;
}

export class Row {
  /** A cell is NaN if it is empty, or if its value is among the `objects`. */
  cells: Float64Array;
  /** Where this row's cells start. Between turns it is 0, where all cells are NaN, so handles need no further check. */
  base = 0;
  /** The `bit` of each column that the turn may have changed. */
  changed = 0;
  /** Whether the turn did more than replace numbers with numbers. */
  isReshaped = false;
  /** The event time of the turn, or NaN. */
  timestamp = NaN;
  readonly writes: Writes;
  private readonly changes: Change[] = [];

  constructor(
    cells: Float64Array,
    private readonly objects: RowObjects,
    readonly codec: StoredCodec,
    checksWrites: boolean,
  ) {
    this.cells = cells;
    this.writes = new Writes(codec, checksWrites, () =>
      this.changes.flatMap((change) => (change instanceof Replacement && isObject(change.old) ? [change.old] : [])),
    );
  }

  checkOpen(): void {
    if (this.base === 0) throw outsideTurn();
  }

  get isPrivate(): boolean {
    return this.objects.isPrivate;
  }

  /** Undefined if the cell is empty. O(1), and only for looking: the result must not be changed or given to a handler. */
  peek(cell: number): unknown {
    const number = this.cells[this.base + cell];
    if (!Number.isNaN(number)) return number;
    this.checkOpen();
    return this.objects.get(cell);
  }

  /** As `peek`, but the turn may change the result. In an async turn, the first call for a cell costs a deep copy. */
  readOrCopy(cell: number): unknown {
    const number = this.cells[this.base + cell];
    if (!Number.isNaN(number)) return number;
    this.checkOpen();
    return this.objects.getOrCopy(cell);
  }

  /** `undefined` empties the cell. */
  put(column: Column, value: unknown): void {
    const { cell } = column;
    const old = this.peek(cell);
    if (old === undefined && value === undefined) return;
    const isNumber = typeof value === 'number' && !Number.isNaN(value);
    const oldObject = Number.isNaN(this.cells[this.base + cell]) ? old : undefined;
    const newObject = isNumber ? undefined : value;
    this.cells[this.base + cell] = isNumber ? value : NaN;
    if (oldObject !== newObject) {
      this.objects.set(cell, newObject);
      this.onEnd(new Replacement(this.objects, cell, oldObject));
    }
    this.touch(column);
  }

  /** Puts a copy in the place of an object that the turn has `put`, whose undo then covers this too. */
  replaceWritten(cell: number, copy: unknown): void {
    if (typeof copy !== 'number') this.objects.set(cell, copy);
  }

  /** Notes that a column has changed, or that the turn holds an object of it and so may change it. */
  touch(column: Column): void {
    this.changed |= column.bit;
    this.isReshaped = true;
  }

  onEnd(change: Change): void {
    this.changes.push(change);
    this.isReshaped = true;
  }

  /** A change may add further ones as it commits. Writes that were not sealed are the runtime's own, and stay as they are. */
  commitChanges(): void {
    this.writes.forget();
    while (this.changes.length > 0) this.changes.pop()!.commit();
  }

  rollbackChanges(): void {
    this.writes.forget();
    while (this.changes.length > 0) this.changes.pop()!.rollback();
  }
}

class Replacement implements Change {
  constructor(
    private readonly objects: RowObjects,
    private readonly cell: number,
    readonly old: unknown,
  ) {}

  commit(): void {}

  rollback(): void {
    this.objects.set(this.cell, this.old);
  }
}

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

export function outsideTurn(): KeyloomError {
  return new KeyloomError(
    'CONTEXT_EXPIRED',
    'A context was used after its turn had ended. Finish all work before the handler returns, ' +
      'or make the handler async and await the work.',
  );
}
