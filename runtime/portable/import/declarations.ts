/** The catalog of an import. An actor and its states are known from their line, or else from the app, or else by their use. */
import { show } from '../../../actors/checks/errors.js';
import { checkName } from '../../../actors/checks/options.js';
import type { Graph } from '../../../actors/graph.js';
import { isKeyed, type StateKind } from '../../../actors/state/descriptors.js';
import { appActors, catalogOf, checkCatalog } from '../../checkpoint/log/catalog.js';
import type { CatalogActor, CatalogState } from '../../checkpoint/log/format.js';
import { REMEMBERED, rememberedName, type Remembrance } from '../../state/rows/remembered-states.js';
import { badLine } from './text/bad-line.js';
import { Fields } from './text/fields.js';
import { mustBe } from './text/json-value.js';

export interface DeclaredActor extends CatalogActor {
  /** In the catalog. Actors and states are only added at the end, since records name them by their places. */
  readonly place: number;
  readonly keyed: CatalogState[];
  readonly perThread: CatalogState[];
  readonly watermark: number;
  readonly knownFrom: 'line' | 'app' | 'use';
}

const KINDS: readonly StateKind[] = ['value', 'list', 'map', 'reducing', 'aggregating', 'operator-list', 'broadcast'];

export class Declarations {
  private readonly actors = new Map<string, DeclaredActor>();
  /** The actor `REMEMBERED`, once a line needs it. */
  private remembered: DeclaredActor | undefined = undefined;
  private readonly ofApp: readonly CatalogActor[];

  constructor(private readonly graph: Graph | undefined) {
    this.ofApp = graph ? appActors(catalogOf(graph)) : [];
  }

  get all(): DeclaredActor[] {
    return [...this.actors.values()];
  }

  /** Takes a line of type `actor`. */
  declare(json: object): void {
    const line = new Fields(json, ['type', 'name', 'states', 'settings', 'watermark']);
    const name = checkName('name', line.text('name'));
    const earlier = this.actors.get(name)?.knownFrom;
    if (earlier === 'line') throw badLine(`Actor ${show(name)} is declared twice. Remove one of its lines.`);
    if (earlier) throw badLine(`Actor ${show(name)} is declared after a line that uses it. Move this line up.`);
    const states = line.each('states', ['name', 'kind', 'version', 'ttl']).map(stateIn);
    const twice = states.find((state, at) => states.findIndex((other) => other.name === state.name) < at);
    if (twice) throw badLine(`State ${show(twice.name)} is declared twice. Remove one.`);
    const actor = {
      name,
      keyed: states.filter(({ kind }) => isKeyed(kind)),
      perThread: states.filter(({ kind }) => !isKeyed(kind)),
      ...(line.has('settings') && { settings: settingsIn(line) }),
    };
    // What the app lacks is left to the start, which knows of renames and of `allowDroppedState`.
    if (this.graph) checkCatalog([actor], this.graph, 'this file', true);
    this.add(actor, 'line', line.watermark('watermark'));
  }

  actor(name: string): DeclaredActor {
    const known = this.actors.get(checkName('actor', name));
    if (known) return known;
    const ofApp = this.ofApp.find((actor) => actor.name === name);
    if (ofApp) return this.add(ofApp, 'app');
    // Beside declared actors, a new name is more likely a typo.
    const actors = this.all.filter((actor) => actor !== this.remembered);
    if (!this.graph && actors.every(({ knownFrom }) => knownFrom === 'use'))
      return this.add({ name, keyed: [], perThread: [] }, 'use');
    throw this.unknown(`There is no actor ${show(name)}`, [...actors, ...this.ofApp], 'in a line before this one');
  }

  /** Returns its place among the actor's states of that scope. */
  placeOf(actor: DeclaredActor, name: string, scope: 'keyed' | 'perThread'): number {
    const place = actor[scope].findIndex((state) => state.name === name);
    if (place >= 0) return place;
    const ofApp = this.ofApp.find((found) => found.name === actor.name);
    const known = [actor, ...(ofApp ? [ofApp] : [])].flatMap(({ keyed, perThread }) => [...keyed, ...perThread]);
    const state = known.find((found) => found.name === name);
    const what = `tate ${show(name)} of actor ${show(actor.name)}`;
    if (state && isKeyed(state.kind) !== (scope === 'keyed')) {
      const line = scope === 'keyed' ? 'of type "thread"' : 'with a key';
      throw badLine(`S${what} is of kind ${state.kind}, so it belongs in a line ${line}.`);
    }
    if (state) return actor[scope].push(state) - 1;
    if (actor.knownFrom === 'use' && scope === 'keyed')
      return actor.keyed.push({ name, kind: 'value', version: 1, stamps: null }) - 1;
    throw this.unknown(`There is no s${what}`, known, "in its actor's line");
  }

  /** Where the runtime keeps the replies or the records of an actor. */
  memoriesOf(name: string, what: Remembrance): { holder: DeclaredActor; place: number } {
    const stateName = rememberedName(what, this.actor(name).name);
    const holder = (this.remembered ??= this.add({ name: REMEMBERED, keyed: [], perThread: [] }, 'app'));
    const place = holder.keyed.findIndex((state) => state.name === stateName);
    return {
      holder,
      place:
        place >= 0 ? place : holder.keyed.push({ name: stateName, kind: 'map', version: 1, stamps: 'processing' }) - 1,
    };
  }

  /** Only for an actor whose line is not in the file, since a start can be told to drop stored timers. */
  checkTimers({ name, knownFrom }: DeclaredActor): void {
    const { actors } = this.graph ?? {};
    if (knownFrom !== 'app' || actors!.all[actors!.indexOf(name)].definition.onTimer) return;
    throw badLine(`Actor ${show(name)} has no onTimer, so it cannot have timers.`);
  }

  private add(actor: CatalogActor, knownFrom: DeclaredActor['knownFrom'], watermark = -Infinity): DeclaredActor {
    const { name, keyed, perThread } = actor;
    const added = {
      ...actor,
      keyed: [...keyed],
      perThread: [...perThread],
      place: this.actors.size,
      watermark,
      knownFrom,
    };
    this.actors.set(name, added);
    return added;
  }

  private unknown(problem: string, known: readonly { name: string }[], where: string): Error {
    const names = [...new Set(known.map(({ name }) => show(name)))].join(', ') || 'none';
    return badLine(
      `${problem}. There are: ${names}. If it is new, declare it ${where}${this.graph ? '' : ', or give --app'}.`,
    );
  }
}

function stateIn(fields: Fields): CatalogState {
  return {
    name: fields.text('name'),
    kind: fields.choice('kind', KINDS),
    version: fields.has('version') ? fields.integer('version', 0) : 1,
    stamps: fields.has('ttl') ? fields.choice('ttl', ['processing', 'event']) : null,
  };
}

function settingsIn(line: Fields): NonNullable<CatalogActor['settings']> {
  const settings = line.object('settings');
  for (const [name, value] of Object.entries(settings))
    if (typeof value !== 'string' && typeof value !== 'number')
      throw mustBe(`settings.${name}`, 'text or a number', value);
  return settings as Record<string, string | number>;
}
