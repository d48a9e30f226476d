/** The handles of the states that hold one value per key: value, reducing and aggregating state. */
import { isDeepStrictEqual } from 'node:util';
import type { Aggregate, AggregatingState, ValueState } from '../../../actors/state/handles.js';
import type { Column } from '../rows/column.js';
import type { Expiry } from '../rows/expiry.js';
import { type Change, isObject, type Row } from '../rows/row.js';
import { isHugeText, type Writes, type Written } from '../rows/writes.js';

const UNWRITTEN = Symbol('unwritten');

/** Value state without a TTL. Reading a number, and replacing it with another, touch nothing but its cell. */
export class ValueHandle implements ValueState<unknown>, Change, Written {
  private readonly cell: number;
  private readonly bit: number;
  /** This turn's copy of a default that is an object. It becomes state only if the turn changes it. */
  private draft: object | undefined = undefined;
  /** What the turn found in the cell before it wrote something that must be sealed. */
  private before: unknown = UNWRITTEN;
  // V8 does not inline a call that has seen several bound functions. That keeps `value` and `update` small enough to
  // be inlined into handlers themselves, which saves a twentieth of a short turn.
  private readonly readOther = this.readOrDefault.bind(this);
  private readonly updateOther = this.replace.bind(this);

  constructor(
    protected readonly row: Row,
    protected readonly column: Column,
  ) {
    this.cell = column.cell;
    this.bit = column.bit;
  }

  value(): unknown {
    const { row } = this;
    const number = row.cells[row.base + this.cell];
    return Number.isNaN(number) ? this.readOther() : number;
  }

  update(value: unknown): void {
    const { row } = this;
    const at = row.base + this.cell;
    if (typeof value !== 'number' || Number.isNaN(value) || Number.isNaN(row.cells[at])) return this.updateOther(value);
    row.cells[at] = value;
    row.changed |= this.bit;
  }

  clear(): void {
    this.replace(undefined);
  }

  commit(): void {
    if (this.draft && !isDeepStrictEqual(this.draft, this.column.spec.default)) this.write(this.draft);
    this.draft = undefined;
  }

  rollback(): void {
    this.draft = undefined;
  }

  seal(): void {
    const { row, column } = this;
    row.replaceWritten(column.cell, row.writes.adopt(row.peek(column.cell), this.before, column.path, column.sites));
  }

  forget(): void {
    this.before = UNWRITTEN;
  }

  protected read(): unknown {
    const value = this.row.readOrCopy(this.cell);
    if (isObject(value)) this.row.touch(this.column);
    return value;
  }

  protected write(value: unknown): void {
    this.row.put(this.column, value);
  }

  protected readOrDefault(): unknown {
    const value = this.read();
    if (value !== undefined) return value;
    const fallback = this.column.spec.default;
    if (!isObject(fallback)) return fallback;
    if (!this.draft) this.row.onEnd(this);
    return (this.draft ??= this.row.codec.copy(fallback, `the default of ${this.column.path}`));
  }

  protected replace(value: unknown): void {
    const { row } = this;
    row.checkOpen();
    const isHeld = isHugeText(value) && value === row.peek(this.cell);
    if (!isHeld && row.writes.admit(this.column.path, value) && this.before === UNWRITTEN) {
      const old = row.peek(this.cell);
      if (value !== old) {
        this.before = old;
        row.writes.add(this);
      }
    }
    this.draft = undefined;
    this.write(value ?? undefined);
  }
}

export class ExpiringValueHandle extends ValueHandle {
  constructor(
    row: Row,
    column: Column,
    private readonly expiry: Expiry,
  ) {
    super(row, column);
  }

  override value(): unknown {
    return this.readOrDefault();
  }

  override update(value: unknown): void {
    this.replace(value);
  }

  protected override read(): unknown {
    const { row, expiry } = this;
    const isExpired = expiry.isExpired(stampIn(row, this.column));
    const value = isExpired && expiry.hidesExpired ? undefined : super.read();
    if (isExpired) super.write(undefined);
    else if (value !== undefined && expiry.refreshesOnRead) this.restamp();
    return value;
  }

  protected override write(value: unknown): void {
    const { row, column, expiry } = this;
    const keepsStamp =
      !expiry.refreshesOnWrite && row.peek(column.cell) !== undefined && !expiry.isExpired(stampIn(row, column));
    super.write(value);
    if (value !== undefined && !keepsStamp) this.restamp();
  }

  private restamp(): void {
    setStampIn(this.row, this.column, this.expiry.stampFor(this.row.timestamp));
    this.row.touch(this.column);
  }
}

export class ReducingHandle implements AggregatingState<unknown, unknown> {
  constructor(
    private readonly state: ValueHandle,
    private readonly reduce: (a: unknown, b: unknown) => unknown,
    private readonly writes: Writes,
  ) {}

  add(input: unknown): void {
    const { state, reduce } = this;
    const current = state.value();
    const own = isObject(input) ? this.writes.inputFor(current, input) : input;
    state.update(current === undefined ? own : reduce(current, own));
  }

  get(): unknown {
    return this.state.value();
  }

  clear(): void {
    this.state.clear();
  }
}

export class AggregatingHandle implements AggregatingState<unknown, unknown> {
  constructor(
    private readonly state: ValueHandle,
    private readonly aggregate: Aggregate<unknown, unknown, unknown>,
    private readonly writes: Writes,
  ) {}

  add(input: unknown): void {
    const { state, aggregate } = this;
    const current = state.value();
    const own = isObject(input) ? this.writes.inputFor(current, input) : input;
    state.update(aggregate.add(own, current ?? aggregate.createAccumulator()));
  }

  get(): unknown {
    const accumulator = this.state.value();
    return accumulator === undefined ? undefined : this.aggregate.getResult(accumulator);
  }

  clear(): void {
    this.state.clear();
  }
}

export function stampIn(row: Row, column: Column): number {
  return row.cells[row.base + column.cell + 1];
}

export function setStampIn(row: Row, column: Column, stamp: number): void {
  row.cells[row.base + column.cell + 1] = stamp;
}
