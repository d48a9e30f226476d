/** Sources: where the records of a flow come from. */
import { KeyloomError, show } from './checks/errors.js';
import { badOption, checkFunction, checkHooks, checkName, checkOptions, type Hook } from './checks/options.js';

export interface Source<T> {
  readonly kind: 'source' | 'input';
  readonly name: string;
  readonly types?: { source: T };
}

/** A source whose records come from `system.push`. */
export interface Input<T> extends Source<T> {
  readonly kind: 'input';
  readonly accepts?: (record: T) => void;
}

export interface SourceContext {
  /** Aborted when the system stops reading. */
  readonly signal: AbortSignal;
  /** Makes a dead letter, which counts as part of the next batch. */
  deadLetter(record: unknown, error: Error): void;
  /** `value`, with a plain object in place of each instance of a class that the app has not registered. */
  toPlain(value: unknown): unknown;
}

/** How far a split is read once a batch is handled. It is only shown, in progress bars and metrics. */
export interface SplitProgress {
  readonly doneBytes: number;
  readonly totalBytes: number;
}

/** One object for `open` and `splits`, made anew at each start, recovery and rescale. */
export interface DiscoveryContext<Position> {
  /** Aborted when the system stops reading. */
  readonly signal: AbortSignal;
  /** What was restored, by split. */
  readonly positions: ReadonlyMap<string, Position | undefined>;
  /** Asks the threads where each split stands now, which may be past the last checkpoint. Only for `splits`. */
  currentPositions(): Promise<ReadonlyMap<string, Position | undefined>>;
}

/**
 * Names, each alone or with the position to read it from, which takes the place of a stored one. `forget` stops a split
 * and drops its position, so that the name is new if it is given again.
 */
export type Splits<Position> = readonly (
  string | { readonly split: string; readonly position: Position } | { readonly split: string; readonly forget: true }
)[];

export interface SourceDefinition<T, Position> {
  name: string;
  /** Runs on the host, before `splits`. `start` waits for it, and is refused if it throws. */
  open?: Hook<[context: DiscoveryContext<Position>], void | Promise<void>>;
  /** Runs on the host. To add splits later, yield them in batches; the first must hold all that exist at start. */
  splits(
    context: DiscoveryContext<Position>,
  ): Splits<Position> | Promise<Splits<Position>> | AsyncIterable<Splits<Position>>;
  /** The position of a split that has none stored. It is in a checkpoint before `read` is called. */
  initialPosition?: Hook<[split: string], Position | Promise<Position>>;
  /** Runs on a thread, at every start. Each batch's `position` is where to go on after its `records`. */
  read(
    split: string,
    position: Position | undefined,
    context: SourceContext,
  ): AsyncIterable<{ records: readonly T[]; position: Position; progress?: SplitProgress | undefined }>;
  /** Told of positions that have become durable, though not of every one. */
  committed?: Hook<[split: string, position: Position], void | Promise<void>>;
}

/** A source as the runtime sees it. An input has no definition. */
export interface SourceSpec {
  readonly kind: 'source' | 'input';
  readonly name: string;
  readonly definition?: SourceDefinition<unknown, unknown>;
}

export function input<T>(name: string): Input<T> {
  return { kind: 'input', name: checkName('The name of an input', name) };
}

/** A source of splits, which are dealt out to the threads and resumed from their checkpointed positions. */
export function defineSource<T, Position>(definition: SourceDefinition<T, Position>): Source<T> {
  checkOptions('defineSource', definition, ['name', 'open', 'splits', 'initialPosition', 'read', 'committed']);
  const name = checkName('The name of a source', definition.name);
  checkFunction(`splits of source ${show(name)}`, definition.splits);
  checkFunction(`read of source ${show(name)}`, definition.read);
  checkHooks(`source ${show(name)}`, definition, ['open', 'initialPosition', 'committed']);
  const spec: SourceSpec = { kind: 'source', name, definition };
  return spec;
}

const ELEMENTS_PER_BATCH = 1024;

/** A source of the given records, in one split. */
export function elements<T>(name: string, records: readonly T[]): Source<T> {
  if (!Array.isArray(records)) throw badOption(`The records of source ${show(name)}`, 'an array', records);
  return defineSource<T, number>({
    name,
    splits: () => ['elements'],
    async *read(_split, position = 0) {
      if (position > records.length) {
        throw new KeyloomError(
          'SOURCE_CANNOT_RESUME',
          `Source ${show(name)} had given ${position} records, but now has only ${records.length}. ` +
            'Put the records back, or rename the source to read them as new.',
        );
      }
      while (position < records.length) {
        const batch = records.slice(position, position + ELEMENTS_PER_BATCH);
        position += batch.length;
        yield { records: batch, position };
      }
    },
  });
}
