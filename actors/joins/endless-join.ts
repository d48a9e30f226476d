/** The join with no bound in time. All records of a key match, so each side is a list that only grows. */
import { defineActor } from '../actor.js';
import { output } from '../output.js';
import { frozen, listState } from '../state/descriptors.js';
import type { ListState } from '../state/handles.js';
import { emitPairs, type Held, type Pair, type PairContext } from './pairs.js';

export function endlessJoin(name: string): object {
  return defineActor({
    name,
    state: { allLeft: frozen(listState<Held>()), allRight: frozen(listState<Held>()) },
    outputs: { pairs: output<Pair>() },
    commands: {
      left: (record: unknown, context) => take(context, true, record, context.state.allLeft, context.state.allRight),
      right: (record: unknown, context) => take(context, false, record, context.state.allRight, context.state.allLeft),
    },
  });
}

function take(
  context: PairContext,
  isLeft: boolean,
  record: unknown,
  own: ListState<Held>,
  other: ListState<Held>,
): void {
  const held = { at: context.timestamp, record };
  own.add(held);
  const partners = other.get();
  if (partners.length > 0) emitPairs(context, isLeft, held, partners);
}
