/** The handles of all columns over one row, and what the runtime itself does through them. */
import { type Column, WAITING_MAIL } from '../rows/column.js';
import type { Row } from '../rows/row.js';
import { FrozenListHandle, FrozenMapHandle, FrozenValueHandle } from './frozen-handles.js';
import { ListHandle } from './list-handle.js';
import { MapHandle } from './map-handle.js';
import { AggregatingHandle, ExpiringValueHandle, ReducingHandle, stampIn, ValueHandle } from './scalar-handles.js';

type Handle = ValueHandle | ReducingHandle | AggregatingHandle | ListHandle | MapHandle;

const FROZEN_HANDLES = { scalar: FrozenValueHandle, list: FrozenListHandle, map: FrozenMapHandle };

export class RowHandles {
  /** By column. */
  readonly all: readonly Handle[];

  constructor(
    private readonly row: Row,
    private readonly columns: readonly Column[],
  ) {
    this.all = columns.map((column) => handleFor(row, column));
  }

  /** The handles that the actor declared, by name. */
  byName(): Record<string, unknown> {
    let handles: Record<string, unknown> = {};
    for (const { name, index } of this.columns) {
      // Assigning to this name would set the prototype.
      if (name === '__proto__') handles = { ...handles, [name]: this.all[index] };
      else if (name !== WAITING_MAIL) handles[name] = this.all[index];
    }
    return handles;
  }

  /** What `system.state` shows. It changes nothing, and refreshes no TTL. */
  view(): Record<string, unknown> {
    return Object.fromEntries(this.declared().map((column) => [column.name, this.viewOf(column)]));
  }

  /** Whether a read would find anything in a declared state. */
  holdsState(): boolean {
    return this.declared().some((column) => {
      const handle = this.all[column.index];
      if (handle instanceof ListHandle || handle instanceof MapHandle) return !handle.isEmpty();
      return this.visibleScalar(column) !== undefined;
    });
  }

  removeExpired(column: Column): void {
    const handle = this.all[column.index];
    if (handle instanceof ListHandle || handle instanceof MapHandle) return handle.removeExpired();
    if (this.row.peek(column.cell) === undefined) return;
    const stamp = stampIn(this.row, column);
    if (column.expiry!.isExpired(stamp)) this.row.put(column, undefined);
    else column.expiry!.note(stamp);
  }

  /** Replaces each stored value, item or entry of a column. Stamps stay. */
  rewrite(column: Column, convert: (stored: unknown) => unknown): void {
    const handle = this.all[column.index];
    if (handle instanceof MapHandle) return handle.rewrite(convert);
    if (handle instanceof ListHandle) return handle.rewrite((item) => convert(item) ?? undefined);
    const stored = this.row.peek(column.cell);
    if (stored !== undefined) this.row.put(column, convert(stored) ?? undefined);
  }

  private declared(): Column[] {
    return this.columns.filter(({ name }) => name !== WAITING_MAIL);
  }

  private viewOf(column: Column): unknown {
    const handle = this.all[column.index];
    if (handle instanceof ListHandle || handle instanceof MapHandle) return handle.view();
    const value = this.visibleScalar(column);
    if (value === undefined) return column.spec.default;
    const { aggregate } = column.spec;
    return aggregate ? aggregate.getResult(this.row.codec.copy(value, column.path)) : value;
  }

  private visibleScalar(column: Column): unknown {
    const value = this.row.peek(column.cell);
    return value !== undefined && column.expiry?.hides(stampIn(this.row, column)) ? undefined : value;
  }
}

function handleFor(row: Row, column: Column): Handle {
  const { shape, expiry, spec } = column;
  if (spec.isFrozen) return new FROZEN_HANDLES[shape](row, column);
  if (shape === 'list') return new ListHandle(row, column);
  if (shape === 'map') return new MapHandle(row, column);
  const value = expiry ? new ExpiringValueHandle(row, column, expiry) : new ValueHandle(row, column);
  if (spec.reduce) return new ReducingHandle(value, spec.reduce, row.writes);
  return spec.aggregate ? new AggregatingHandle(value, spec.aggregate, row.writes) : value;
}
