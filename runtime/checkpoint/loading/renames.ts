/** Gives what a checkpoint holds the names of today, where the app says `renamedFrom`. It changes nothing on disk. */
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import type { Graph } from '../../../actors/graph.js';
import type { Bytes } from '../../codec/bytes.js';
import type { StoredCodec } from '../../codec/stored/stored-codec.js';
import { REMEMBERED, rememberedStates } from '../../state/rows/remembered-states.js';
import type { CatalogActor, Checkpoint, Ledger, RouteMark, StoredThreadState } from '../log/format.js';
import { splitLetter } from '../log/stored-letters.js';

interface Named {
  readonly name: string;
  readonly renamedFrom?: string;
}

export class Renames {
  /** Today's name of each renamed actor, by its stored one. */
  readonly actors: ReadonlyMap<string, string>;

  /** `place` is the folder of the catalog. */
  constructor(
    stored: readonly CatalogActor[],
    private readonly graph: Graph,
    private readonly place: string,
  ) {
    const declared = graph.actors.all.map(({ definition }) => definition);
    this.actors = this.match(stored, declared, 'actors', '');
  }

  actor(name: string): string {
    return this.actors.get(name) ?? name;
  }

  /** Its catalog keeps its order, since records name actors and states by their places there. */
  checkpoint(checkpoint: Checkpoint): Checkpoint {
    const { catalog, host, formerNames = [] } = checkpoint;
    const earlier = formerNames.map(([former, name]) => [former, this.actor(name)] as const);
    return {
      ...checkpoint,
      catalog: catalog.map((actor) => this.catalogActor(actor)),
      formerNames: [...new Map([...earlier, ...this.actors])],
      host: { ...host, watermarks: this.marks(host.watermarks) },
    };
  }

  ledger(ledger: Ledger): Ledger {
    return {
      ...ledger,
      floors: ledger.floors.map(([actor, ...rest]) => [this.actor(actor), ...rest]),
      watermarks: this.marks(ledger.watermarks),
      splits: ledger.splits.map((split) => ({ ...split, watermarks: this.marks(split.watermarks) })),
      letters: ledger.letters?.map((letter) => ({ ...letter, from: this.actor(letter.from) })),
    };
  }

  threadState(stored: StoredThreadState): StoredThreadState {
    return stored.map(([actor, ...rest]) => [this.actor(actor), ...rest]);
  }

  /** For a kept dead letter, as it is stored. */
  letter(bytes: Bytes, codec: StoredCodec): Bytes {
    if (this.actors.size === 0) return bytes;
    const { head, message } = splitLetter(bytes, codec);
    const { from, retry, kind, key } = head;
    const flow = retry?.flow && { ...retry.flow, route: this.route(retry.flow.route) };
    // A source may have the name of an actor.
    const isFromActor = kind !== 'record' || key !== undefined || flow?.route.startsWith('["\\"');
    const renamed = {
      ...head,
      from: isFromActor ? this.actor(from) : from,
      ...(flow && { retry: { ...retry, flow } }),
    };
    return Buffer.concat([codec.encode(renamed, 'letter', Infinity), message]) as Bytes;
  }

  /** The id of a route names the actors at its two ends. */
  private route(id: string): string {
    if (this.actors.size === 0) return id;
    const [origin, kind, target, ...rest] = JSON.parse(id) as [string, string, string, ...unknown[]];
    return JSON.stringify([this.origin(origin), kind, kind === 'sink' ? target : this.actor(target), ...rest]);
  }

  private origin(id: string): string {
    for (const [old, name] of this.actors) {
      const owner = JSON.stringify(old);
      if (id.startsWith(`${owner}.`)) return JSON.stringify(name) + id.slice(owner.length);
    }
    return id;
  }

  private marks(marks: readonly RouteMark[]): RouteMark[] {
    return marks.map(([route, ...mark]) => [this.route(route), ...mark]);
  }

  private catalogActor(stored: CatalogActor): CatalogActor {
    const { actors } = this.graph;
    const name = this.actor(stored.name);
    const declared =
      name === REMEMBERED ? rememberedStates(this.graph) : (actors.all[actors.indexOf(name)]?.states ?? []);
    const states = this.match([...stored.keyed, ...stored.perThread], declared, 'states', ` of actor ${show(name)}`);
    const rename = <S extends Named>(state: S): S => ({ ...state, name: states.get(state.name) ?? state.name });
    return { ...stored, name, keyed: stored.keyed.map(rename), perThread: stored.perThread.map(rename) };
  }

  private match(stored: readonly Named[], declared: readonly Named[], what: string, of: string): Map<string, string> {
    const names = new Set(stored.map(({ name }) => name));
    const renames = new Map<string, string>();
    for (const { name, renamedFrom } of declared) {
      if (renamedFrom === undefined || !names.has(renamedFrom)) continue;
      if (names.has(name)) {
        throw new KeyloomError(
          'STATE_INCOMPATIBLE',
          `The checkpoint in ${this.place} holds both the ${what} ${show(renamedFrom)} and ${show(name)}${of}, so one cannot be ` +
            'renamed from the other. Choose a new name. Or first remove one of them from the app, and start with allowDroppedState: true.',
        );
      }
      renames.set(renamedFrom, name);
    }
    return renames;
  }
}
