/** Several aggregates over the same records, with one accumulator that holds theirs by name. */
import { KeyloomError, show } from '../checks/errors.js';
import { checkObject } from '../checks/options.js';
import { checkAggregate } from '../state/descriptors.js';
import type { Aggregate } from '../state/handles.js';
import { halvesOf, measured } from './measured.js';

type Part<In> = Aggregate<In, unknown, unknown>;
type Fields = Record<string, unknown>;

export function all<In, Out>(
  parts: { [N in keyof Out]: Aggregate<In, unknown, Out[N]> } & Record<string, Part<In>>,
): Aggregate<In, unknown, Out>;
export function all<In>(given: Record<string, Part<In>>): Aggregate<In, Fields, Fields> {
  checkObject('The parts of aggregates.all', given);
  const parts = Object.entries(given).map(([name, aggregate]) => {
    checkAggregate(`part ${show(name)} of aggregates.all`, aggregate);
    return { name, aggregate, halves: halvesOf(aggregate), isInherited: name in Object.prototype };
  });
  if (parts.length === 0) {
    throw new KeyloomError('BAD_OPTION', 'aggregates.all has no parts. Give it some, as in { n: aggregates.count() }.');
  }
  type Named = (typeof parts)[number];
  const fieldsOf = (valueOf: (part: Named) => unknown): Fields =>
    Object.fromEntries(parts.map((part) => [part.name, valueOf(part)]));
  /** A part that the stored accumulator does not have starts afresh. */
  const read = ({ name, aggregate, isInherited }: Named, fields: Fields): unknown =>
    (isInherited && !Object.hasOwn(fields, name) ? undefined : fields[name]) ?? aggregate.createAccumulator();
  // The user's own parts cannot be asked beforehand whether they will throw, so they go first.
  const ordered = [...parts.filter(({ halves }) => !halves), ...parts.filter(({ halves }) => halves)];

  /** Each of `values` is replaced by its part's next accumulator. */
  function fold(values: unknown[], fields: Fields, record: In): Fields {
    let hasNewObject = false;
    for (let index = 0; index < ordered.length; index++) {
      const part = ordered[index];
      const old = read(part, fields);
      const next = part.halves ? part.halves.fold(values[index], old, record) : part.aggregate.add(record, old);
      hasNewObject ||= typeof next !== 'number' && next !== fields[part.name];
      values[index] = next;
    }
    // State checks and copies what is in a new accumulator. Numbers need neither, and are cheaper to set in place.
    const into = hasNewObject ? { ...fields } : fields;
    for (let index = 0; index < ordered.length; index++) {
      const { name, isInherited } = ordered[index];
      if (isInherited) Object.defineProperty(into, name, { value: values[index], ...PLAIN_FIELD });
      else into[name] = values[index];
    }
    return into;
  }

  const merge = (a: Fields, b: Fields): Fields =>
    fieldsOf((part) => part.aggregate.merge!(read(part, a), read(part, b)));
  const aggregate = measured({
    createAccumulator: () => fieldsOf((part) => part.aggregate.createAccumulator()),
    measure: (record: In) => ordered.map(({ halves }) => halves?.measure(record)),
    fold,
    getResult: (fields: Fields) => fieldsOf((part) => part.aggregate.getResult(read(part, fields))),
    ...(parts.every((part) => part.aggregate.merge) && { merge }),
    anyOrder: parts.every((part) => part.aggregate.anyOrder),
  });
  // With a part of the user's, `fold` may throw too. An enclosing `all` must then treat the whole as the user's.
  return parts.every(({ halves }) => halves) ? aggregate : { ...aggregate, add: aggregate.add.bind(aggregate) };
}

const PLAIN_FIELD = { enumerable: true, writable: true, configurable: true };
