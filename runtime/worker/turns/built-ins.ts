/** The turns behind `system.setState`, `system.delete`, the retry of a timer that failed, and discarding a letter. */
import type { ActorSpec } from '../../../actors/actor.js';
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import { BuiltIn } from '../../../actors/commands.js';
import type { Context, Timer } from '../../../actors/context.js';
import type { OutputSchema } from '../../../actors/output.js';
import { isKeyed, type StateSchema } from '../../../actors/state/descriptors.js';
import type { ListState, MapState, ReducingState, ValueState } from '../../../actors/state/handles.js';
import { FROM_TIMER } from '../../transport/frame.js';
import type { Failures } from '../actor/failures.js';
import type { Tickets } from '../actor/tickets.js';
import type { Turn, TurnTargets } from './turn.js';

type AnyContext = Context<StateSchema, OutputSchema>;
type Handle = ValueState<unknown> & ListState<unknown> & MapState<string | number, unknown> & ReducingState<unknown>;

export interface BuiltInTargets extends Pick<TurnTargets, 'spec' | 'state'> {
  readonly failures: Pick<Failures, 'forgetKey'>;
  readonly tickets: Pick<Tickets, 'remembered'>;
}

export function runBuiltIn(
  name: BuiltIn,
  message: unknown,
  context: AnyContext,
  turn: Turn,
  { spec, state, failures, tickets }: BuiltInTargets,
): unknown {
  if (name === BuiltIn.timer) return fireAgain(message as Timer, context, turn, spec);
  if (name === BuiltIn.setState) return setState(message as Record<string, unknown>, context, spec);
  if (name === BuiltIn.discard)
    return void tickets.remembered.takeRecord(state.table.keyOf(turn.slot), message as string);
  context.clear();
  tickets.remembered.forget(state.table.keyOf(turn.slot));
  // This turn cannot fail. If a crash undoes it, it runs again before the key can make another letter.
  return failures.forgetKey(context.key);
}

/** The host has checked each value's form, but maybe for an earlier version of the app. */
function setState(values: Record<string, unknown>, context: AnyContext, spec: ActorSpec): void {
  for (const [name, value] of Object.entries(values)) {
    const state = spec.states.find((state) => state.name === name || state.renamedFrom === name);
    if (!state || !isKeyed(state.stateKind)) {
      throw new KeyloomError(
        'STATE_DROPPED',
        `This call of setState was stored for state ${show(name)}, which actor ${show(spec.name)} no longer has. Call it anew.`,
      );
    }
    const handle = (context.state as Record<string, Handle>)[state.name];
    if (value === undefined || value === null) handle.clear();
    else if (state.stateKind === 'value' || state.stateKind === 'list') handle.update(value);
    else {
      handle.clear();
      if (state.stateKind === 'map') handle.putAll(value as Map<string | number, unknown>);
      else handle.add(value);
    }
  }
}

/** Its frame has no timestamp, or an actor with `order: 'event-time'` would take it for a late message. */
function fireAgain(timer: Timer, context: AnyContext, turn: Turn, { name, definition }: ActorSpec): unknown {
  if (!definition.onTimer)
    throw new KeyloomError(
      'NO_HANDLER',
      `Actor ${show(name)} no longer has an onTimer. Give it one to retry the timer.`,
    );
  if (timer.domain === 'event') {
    turn.row.timestamp = timer.timestamp;
    turn.origin |= FROM_TIMER;
  }
  return definition.onTimer(timer, context);
}
