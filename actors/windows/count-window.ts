/** Count windows: a key's records, so many at a time, in the order in which they arrive. */
import { type Actor, defineActor } from '../actor.js';
import { show } from '../checks/errors.js';
import { checkInteger, checkName, checkOptions, type Hook } from '../checks/options.js';
import { type Output, output } from '../output.js';
import { checkAggregate, valueState } from '../state/descriptors.js';
import type { Aggregate } from '../state/handles.js';
import { accumulatorVersion } from './accumulator-version.js';

/** Emits once for every `size` records of a key. What is left over stays in state. */
export function countWindow<In, A, Out>(options: {
  name: string;
  /** The name that it was stored under. */
  renamedFrom?: string | undefined;
  aggregate: Aggregate<In, A, Out>;
  size: number;
  /** Of the accumulator. Default 1. At start, `migrate` converts whatever was stored under a lower version. */
  version?: number | undefined;
  migrate?: Hook<[stored: unknown, storedVersion: number], A>;
}): Actor<In, void, {}, { results: Output<{ key: string; value: Out }> }> {
  checkOptions('countWindow', options, ['name', 'renamedFrom', 'aggregate', 'size', 'version', 'migrate']);
  const { name, aggregate } = options;
  const where = `countWindow ${show(checkName('The name of a countWindow', name))}`;
  checkAggregate(where, aggregate);
  const size = checkInteger(`size of ${where}`, options.size, 1);
  return defineActor({
    name,
    renamedFrom: options.renamedFrom,
    state: {
      count: valueState({ default: 0 }),
      accumulator: valueState<A>(accumulatorVersion<A>(where, options).alone),
    },
    outputs: { results: output<{ key: string; value: Out }>() },

    receive(record: In, context): void {
      const { count, accumulator } = context.state;
      const added = aggregate.add(record, accumulator.value() ?? aggregate.createAccumulator());
      if (count.value() + 1 < size) {
        count.update(count.value() + 1);
        return accumulator.update(added);
      }
      const value = aggregate.getResult(added ?? aggregate.createAccumulator());
      context.out.results.emit({ key: context.key, value });
      count.clear();
      accumulator.clear();
    },
  });
}
