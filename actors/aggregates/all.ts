/** Several aggregates over the same records, with one accumulator that holds theirs by name. */
import { KeyloomError, show } from '../checks/errors.js';
import { checkObject } from '../checks/options.js';
import { canGenerate } from '../generate.js';
import { checkAggregate } from '../state/descriptors.js';
import type { Aggregate } from '../state/handles.js';
import { type Combined, type Fields, foldOrder, generateCombined, type NamedPart } from './all-code.js';
import { gentle, halvesOf, measured, mergesGently } from './measured.js';
import { checkedMerge } from './merge.js';

type Part<In> = Aggregate<In, unknown, unknown>;

export function all<In, Out>(
  parts: { [N in keyof Out]: Aggregate<In, unknown, Out[N]> } & Record<string, Part<In>>,
): Aggregate<In, unknown, Out>;
export function all<In>(given: Record<string, Part<In>>): Aggregate<In, Fields, Fields> {
  checkObject('The parts of aggregates.all', given);
  const parts = Object.entries(given).map(([name, aggregate]): NamedPart<In> => {
    checkAggregate(`part ${show(name)} of aggregates.all`, aggregate);
    return { name, aggregate, halves: halvesOf(aggregate) };
  });
  if (parts.length === 0) {
    throw new KeyloomError('BAD_OPTION', 'aggregates.all has no parts. Give it some, as in { n: aggregates.count() }.');
  }
  const mayGenerate = canGenerate && parts.every(({ name }) => !isInherited(name));
  const { merge, ...combined } = mayGenerate ? generateCombined(parts) : combine(parts);
  const everyPart = (has: (aggregate: Part<In>) => unknown): boolean => parts.every(({ aggregate }) => has(aggregate));
  const aggregate = measured({
    ...combined,
    ...(everyPart((part) => part.merge) && { merge: everyPart(mergesGently) ? gentle(merge) : merge }),
    anyOrder: everyPart((part) => part.anyOrder),
  });
  // With a part of the user's, `fold` may throw too. An enclosing `all` must then treat the whole as the user's.
  return everyPart(halvesOf) ? aggregate : { ...aggregate, add: aggregate.add.bind(aggregate) };
}

/** What `generateCombined` does, in loops, and for any names. */
function combine<In>(parts: readonly NamedPart<In>[]): Combined<In> {
  const fieldsOf = (valueOf: (part: NamedPart<In>) => unknown): Fields =>
    Object.fromEntries(parts.map((part) => [part.name, valueOf(part)]));
  const read = ({ name, aggregate }: NamedPart<In>, fields: Fields): unknown =>
    (Object.hasOwn(fields, name) ? fields[name] : undefined) ?? aggregate.createAccumulator();
  const ordered = foldOrder(parts);
  return {
    createAccumulator: () => fieldsOf((part) => part.aggregate.createAccumulator()),
    measure: (record) => ordered.map(({ halves }) => halves?.measure(record)),
    fold(values, fields, record, keep) {
      const nexts = ordered.map((part, index) =>
        part.halves
          ? part.halves.fold(values[index], read(part, fields), record, keep)
          : part.aggregate.add(record, read(part, fields)),
      );
      const hasNewObject = nexts.some(
        (next, index) => typeof next !== 'number' && next !== fields[ordered[index].name],
      );
      const into = hasNewObject ? { ...fields } : fields;
      for (const [index, { name }] of ordered.entries()) {
        if (isInherited(name)) Object.defineProperty(into, name, { value: nexts[index], ...PLAIN_FIELD });
        else into[name] = nexts[index];
      }
      return into;
    },
    merge: (a, b) => fieldsOf((part) => checkedMerge(part.aggregate, read(part, a), read(part, b))),
    getResult: (fields) => fieldsOf((part) => part.aggregate.getResult(read(part, fields))),
  };
}

function isInherited(name: string): boolean {
  return name in Object.prototype;
}

const PLAIN_FIELD = { enumerable: true, writable: true, configurable: true };
