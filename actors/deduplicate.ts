/** A ready-made actor that lets one message per key through. */
import { type Actor, defineActor } from './actor.js';
import type { Duration } from './checks/duration.js';
import { show } from './checks/errors.js';
import { checkName, checkOptions } from './checks/options.js';
import { type Output, output } from './output.js';
import { valueState } from './state/descriptors.js';
import { type Ttl, ttlSpec } from './state/ttl.js';

/**
 * Emits a key's first message to `unique`, and drops the others for as long as `within`, counted from the first.
 * A dropped message is a read and not a write, so only `refresh: 'read-and-write'` lets it start that time again.
 */
export function deduplicate<T>(options: {
  name: string;
  /** The name that it was stored under. */
  renamedFrom?: string | undefined;
  within: Duration | Ttl;
}): Actor<T, void, {}, { unique: Output<T> }> {
  checkOptions('deduplicate', options, ['name', 'renamedFrom', 'within']);
  const name = checkName('The name of deduplicate', options.name);
  // Checked here because valueState would take a missing `within` as "keep for ever".
  ttlSpec(`within of deduplicate ${show(name)}`, options.within);

  return defineActor({
    name,
    renamedFrom: options.renamedFrom,
    state: { seen: valueState<true>({ ttl: options.within }) },
    outputs: { unique: output<T>() },
    receive(message: T, ctx) {
      if (ctx.state.seen.value()) return;
      ctx.state.seen.update(true);
      ctx.out.unique.emit(message);
    },
  });
}
