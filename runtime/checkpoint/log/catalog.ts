/** The catalog: which actors and states a checkpoint holds, and whether the app of today can take them over. */
import type { ActorSpec } from '../../../actors/actor.js';
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import type { Graph } from '../../../actors/graph.js';
import { isKeyed } from '../../../actors/state/descriptors.js';
import { keyedStatesOf, type NamedState, WAITING_MAIL } from '../../state/rows/column.js';
import { REMEMBERED, rememberedStates } from '../../state/rows/remembered-states.js';
import type { CatalogActor, CatalogState } from './format.js';

/** Sorted by name, so that the order in which an app lists things does not matter. What is `REMEMBERED` comes last. */
export function catalogOf(graph: Graph): CatalogActor[] {
  const actors = graph.actors.all
    .map((actor) => ({
      name: actor.name,
      keyed: keyedStatesOf(actor).map(entryOf),
      perThread: actor.states.filter(({ stateKind }) => !isKeyed(stateKind)).map(entryOf),
      ...(actor.windowing && { settings: actor.windowing.settings }),
    }))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  return [...actors, { name: REMEMBERED, keyed: rememberedStates(graph).map(entryOf), perThread: [] }];
}

/** Those of the app, in their places. */
export function appActors(catalog: readonly CatalogActor[]): readonly CatalogActor[] {
  return catalog.filter(({ name }) => name !== REMEMBERED);
}

/** Whether records written under the `stored` catalog mean the same now. In format 1, nothing is `REMEMBERED`. */
export function isSameLayout(stored: readonly CatalogActor[], now: readonly CatalogActor[]): boolean {
  const layout = (catalog: readonly CatalogActor[]): string =>
    JSON.stringify(catalog.map(({ name, keyed }) => [name, keyed]));
  return layout(stored) === layout(stored.at(-1)?.name === REMEMBERED ? now : appActors(now));
}

/** Throws if the app cannot take over what is stored in `place`. */
export function checkCatalog(stored: readonly CatalogActor[], graph: Graph, place: string, mayDrop: boolean): void {
  for (const { name, keyed, perThread } of appActors(stored)) {
    const actor = graph.actors.all[graph.actors.indexOf(name)] as ActorSpec | undefined;
    if (!actor) {
      if (!mayDrop) throw dropped(place, `actor ${show(name)}`);
      continue;
    }
    const declared = [...actor.states, ...keyedStatesOf(actor)];
    for (const state of [...keyed, ...perThread]) {
      const now = declared.find((candidate) => candidate.name === state.name);
      const what = `state ${show(state.name)} of actor ${show(name)}`;
      if (now) checkState(state, now, actor.windowing ? `the state of window ${show(name)}` : what, place);
      else if (mayDrop) continue;
      else if (state.name === WAITING_MAIL)
        throw dropped(place, `the mail of order: 'event-time' in actor ${show(name)}`);
      else throw dropped(place, what);
    }
  }
}

export function dropped(place: string, what: string): KeyloomError {
  return new KeyloomError(
    'STATE_DROPPED',
    `The checkpoint in ${place} holds ${what}, which this app no longer declares. ` +
      'Declare it again, or start with allowDroppedState: true to discard it.',
  );
}

function entryOf({ name, stateKind, version, ttl }: NamedState): CatalogState {
  return { name, kind: stateKind, version, stamps: ttl?.time ?? null };
}

function checkState(stored: CatalogState, now: NamedState, what: string, place: string): void {
  const refuse = (as: string, remedy: string): never => {
    throw new KeyloomError('STATE_INCOMPATIBLE', `The checkpoint in ${place} holds ${what} ${as}. ${remedy}`);
  };
  if (stored.kind !== now.stateKind) {
    refuse(
      `as ${stored.kind} state, and this app declares it as ${now.stateKind} state`,
      'Keep the old kind, or declare the new one under another name.',
    );
  }
  const versions = `in version ${stored.version}, and this app declares version ${now.version}`;
  if (stored.version > now.version) {
    refuse(versions, 'Run the newer app, or use restoreFrom to go back to before the upgrade.');
  }
  if (stored.version < now.version && !now.migrate) refuse(versions, 'Give it a migrate function.');
}
