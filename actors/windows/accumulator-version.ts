/** Turns a window's `version` and `migrate` into the options of the states that keep its accumulators. */
import { checkHooks, checkInteger } from '../checks/options.js';
import type { StateOptions } from '../state/descriptors.js';

export interface AccumulatorVersion<A> {
  /** For a state whose entries are accumulators. */
  readonly alone: StateOptions<A>;
  /** For one whose entries have theirs in a field. */
  inField<Entry extends { readonly accumulator: A | undefined }>(): StateOptions<Entry>;
}

export function accumulatorVersion<A>(
  where: string,
  options: Pick<StateOptions<A>, 'version' | 'migrate'>,
): AccumulatorVersion<A> {
  checkHooks(where, options, ['migrate']);
  const version = checkInteger(`version of ${where}`, options.version ?? 1, 1);
  if (!options.migrate) return { alone: { version }, inField: () => ({ version }) };

  const migrate = (stored: unknown, storedVersion: number): A => {
    // Both read back as a new accumulator, in any version.
    if (stored === undefined || stored === null) return null as A;
    const accumulator = options.migrate!(stored, storedVersion);
    if (accumulator === undefined) throw new Error('It returned undefined. Return the new accumulator');
    return accumulator;
  };
  return {
    alone: { version, migrate },
    inField: <Entry extends { readonly accumulator: A | undefined }>(): StateOptions<Entry> => ({
      version,
      migrate: (stored, storedVersion) => ({
        ...(stored as Entry),
        accumulator: migrate((stored as Entry).accumulator, storedVersion),
      }),
    }),
  };
}

/** Where a window keeps an accumulator is its own affair, so errors call all its states the same. */
export function labelled<Schema extends object>(schema: Schema): Schema {
  const entries = Object.entries(schema).map(([name, spec]) => [name, { ...(spec as object), label: 'accumulator' }]);
  return Object.fromEntries(entries) as Schema;
}
