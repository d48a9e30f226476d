/** Calls the `merge` of an aggregate. One that forgets to return would otherwise empty its window without a word. */
import { KeyloomError } from '../checks/errors.js';
import type { Aggregate } from '../state/handles.js';

export function checkedMerge<A>(aggregate: Aggregate<never, A, unknown>, a: A, b: A): A {
  const merged = aggregate.merge!(a, b);
  if (merged !== undefined || a === undefined || a === null || b === undefined || b === null) return merged;
  throw new KeyloomError(
    'BAD_VALUE',
    "An aggregate's merge returned undefined. Return the accumulator that has the records of both, or null for an empty one.",
  );
}
