/**
 * Whether the app of today can fire the timers that a thread has restored. Only the threads can tell, since the catalog
 * does not say which actors have any. A window is open for as long as it has a timer.
 */
import type { ActorSpec, Windowing } from '../../../actors/actor.js';
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import type { Timer } from '../../../actors/context.js';
import type { Graph } from '../../../actors/graph.js';
import { changeOfSettings, openWindowsError, settingText } from '../../checkpoint/log/window-settings.js';
import type { RestorePlan } from '../../protocol/messages.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { EVENT, PROCESSING } from '../../time/timer-table.js';
import { RELEASE_TAG } from '../actor/waiting-mail.js';

/** Throws if it cannot. It changes nothing, and looks at no key of an actor whose timers cannot be in doubt. */
export function* checkTimers(plan: RestorePlan, graph: Graph, states: readonly KeyedState[]): Generator<void, void> {
  for (const state of states) {
    if (state.timers.size === 0) continue;
    const { name, definition, windowing } = actorOf(graph, state);
    if (windowing) yield* checkWindows(plan, windowing, state);
    else if (!definition.onTimer && !plan.mayDrop && !keysWithTimers(state).next().done) {
      throw new KeyloomError(
        'STATE_DROPPED',
        `The checkpoint in ${plan.folder} holds timers of actor ${show(name)}, which no longer has an onTimer. ` +
          'Give it one again, or start with allowDroppedState: true to discard them.',
      );
    }
  }
}

/** Deletes the timers that no `onTimer` would handle. It pauses after each key, so that a cache can make room. */
export function* dropUnhandledTimers(graph: Graph, states: readonly KeyedState[]): Generator<void, void> {
  for (const state of states) {
    const { timers } = state;
    if (timers.size === 0 || actorOf(graph, state).definition.onTimer) continue;
    for (const [slot, found] of keysWithTimers(state)) {
      yield state.within(slot, () => {
        for (const { domain, timestamp, tag } of found)
          timers.remove(timers.find(slot, domain === 'event' ? EVENT : PROCESSING, timestamp, tag));
        state.touchTimers();
      });
    }
  }
}

function* checkWindows({ checkpoint, folder }: RestorePlan, now: Windowing, state: KeyedState): Generator<void, void> {
  const refuse = (reason: string): never => {
    throw openWindowsError(folder, state.actor, now, reason);
  };
  const stored = checkpoint.catalog.find(({ name }) => name === state.actor)?.settings;
  if (stored) {
    const change = changeOfSettings(stored, now);
    for (const [, timers] of change ? keysWithTimers(state) : [])
      if (timers.some((timer) => now.showsOpenWindow(timer))) refuse(change!);
    return;
  }
  for (const [slot, timers] of keysWithTimers(state)) {
    if (!now.couldHaveLeft(timers, () => state.within(slot, () => state.handles.view()))) {
      const settings = Object.entries(now.settings).map(([name, value]) => `${name} ${settingText(value)}`);
      refuse(`those of key ${show(state.table.textOf(slot))} were not opened with its ${settings.join(', ')}`);
    }
    yield;
  }
}

/** A key that has timers always has a slot, on either backend. Timers that release waiting mail are left out. */
function* keysWithTimers({ table, timers }: KeyedState): Generator<[slot: number, timers: Timer[]], void> {
  for (let slot = 0; slot < table.slotLimit; slot++) {
    if (timers.countOf(slot) === 0) continue;
    const found: Timer[] = [];
    timers.forEach(slot, (domain, timestamp, tag) => {
      if (tag !== RELEASE_TAG) found.push({ domain: domain === EVENT ? 'event' : 'processing', timestamp, tag });
    });
    if (found.length > 0) yield [slot, found];
  }
}

function actorOf({ actors }: Graph, { actor }: KeyedState): ActorSpec {
  return actors.all[actors.indexOf(actor)];
}
