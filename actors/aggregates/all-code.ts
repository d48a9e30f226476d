/** Generates the functions of one `aggregates.all`, with a line for each part. Names enter the code only as JSON strings. */
import { generate } from '../generate.js';
import type { Aggregate } from '../state/handles.js';
import type { Halves } from './measured.js';
import { checkedMerge } from './merge.js';

export type Fields = Record<string, unknown>;

export interface NamedPart<In> {
  readonly name: string;
  readonly aggregate: Aggregate<In, unknown, unknown>;
  /** Undefined for a part of the user's. */
  readonly halves: Halves<In, unknown, unknown> | undefined;
}

/**
 * A part that an accumulator does not have starts afresh. `fold` makes a new accumulator if a part has a new object, so
 * that state checks and copies it. Numbers need neither, and are cheaper to set in place.
 */
export interface Combined<In> extends Halves<In, unknown[], Fields> {
  createAccumulator(): Fields;
  merge(a: Fields, b: Fields): Fields;
  getResult(fields: Fields): Fields;
}

/** The user's own parts cannot be asked beforehand whether they will throw, so they go first. */
export function foldOrder<In>(parts: readonly NamedPart<In>[]): NamedPart<In>[] {
  return [...parts.filter(({ halves }) => !halves), ...parts.filter(({ halves }) => halves)];
}

/** No name may be one that objects inherit. */
export function generateCombined<In>(parts: readonly NamedPart<In>[]): Combined<In> {
  const ordered = foldOrder(parts);
  const field = (of: string, at: number): string => `${of}[${JSON.stringify(ordered[at].name)}]`;
  const read = (of: string, at: number): string => `(${field(of, at)} ?? part${at}.createAccumulator())`;
  const each = (line: (at: number) => string, separator = '\n'): string =>
    ordered.map((_, at) => line(at)).join(separator);
  const literal = (valueOf: (at: number) => string): string =>
    `({ ${parts.map((part) => `${JSON.stringify(part.name)}: ${valueOf(ordered.indexOf(part))}`).join(', ')} })`;
  const next = (at: number): string =>
    ordered[at].halves
      ? `fold${at}(values[${at}], ${read('fields', at)}, record, keep)`
      : `part${at}.add(record, ${read('fields', at)})`;
  const merged = (at: number): string =>
    ordered[at].halves
      ? `part${at}.merge(${read('a', at)}, ${read('b', at)})`
      : `checkedMerge(part${at}, ${read('a', at)}, ${read('b', at)})`;
  const scope = ordered.flatMap(({ aggregate, halves }, at) => [
    [`part${at}`, aggregate],
    [`measure${at}`, halves?.measure],
    [`fold${at}`, halves?.fold],
  ]);
  return generate(
    { ...(Object.fromEntries(scope) as Record<string, unknown>), checkedMerge },
    `return {
      createAccumulator: () => ${literal((at) => `part${at}.createAccumulator()`)},
      measure: (record) => [${each((at) => (ordered[at].halves ? `measure${at}(record)` : '0'), ', ')}],
      fold(values, fields, record, keep) {
        ${each((at) => `const next${at} = ${next(at)};`)}
        if (${each((at) => `(typeof next${at} !== 'number' && next${at} !== ${field('fields', at)})`, ' || ')})
          return ${literal((at) => `next${at}`)};
        ${each((at) => `${field('fields', at)} = next${at};`)}
        return fields;
      },
      merge: (a, b) => ${literal(merged)},
      getResult: (fields) => ${literal((at) => `part${at}.getResult(${read('fields', at)})`)},
    };`,
  );
}
