/**
 * Says which actors must pause for a backlog: those that feed it, by flows or by sends, directly or through others.
 * An actor that pauses fires no timers. If it is in a cycle, the sends that would keep the cycle going wait too.
 */
import type { Target } from '../../actors/flow.js';
import type { Graph } from '../../actors/graph.js';
import type { Bytes } from '../codec/bytes.js';
import { Kind, leadOf } from '../transport/frame.js';
import type { Mesh } from '../transport/mesh.js';

/** What one actor leads to. */
interface Reach {
  /** The actors that it feeds. It is among them if it is in a cycle. */
  readonly actors: ReadonlySet<number>;
  /** Its sends to these would come back to it. Those that it also has a flow to are left out, to keep their order. */
  readonly cycle: ReadonlySet<number>;
}

/** The first hop out of an actor, by its flows. */
interface Exits {
  readonly actors: readonly number[];
  /** The places of sinks, and that of the relay. */
  readonly places: readonly number[];
  readonly outputs: readonly number[];
}

const Pause = { none: 0, timers: 1, timersAndCycle: 2 } as const;

export class Backpressure {
  /** Whether the entrances were closed at the last `review`. */
  isClosed = false;
  /** By actor. */
  private readonly pauses: Uint8Array;
  private readonly exits: readonly Exits[];
  private reaches: readonly Reach[] = [];
  private sendsVersion = -1;

  constructor(
    private readonly graph: Graph,
    private readonly mesh: Mesh,
  ) {
    const { places } = mesh.congestion;
    this.pauses = new Uint8Array(graph.actors.all.length);
    this.exits = graph.actors.all.map((actor) => {
      const routes = graph.routesOutOf(actor);
      const targets = (kind: Target['kind']): number[] =>
        routes.filter(({ target }) => target.kind === kind).map(({ targetIndex }) => targetIndex);
      return {
        actors: targets('keyed'),
        places: [
          ...targets('sink').map((sink) => places.ofSink(sink)),
          ...targets('broadcast').flatMap(() => [places.host, places.relay]),
        ],
        outputs: [...Object.values(actor.outputs), actor.late].map(({ id }) => graph.outputs.indexOf(id)),
      };
    });
  }

  /** Once a round. It is one load unless the entrances are closed. */
  review(): void {
    const wasClosed = this.isClosed;
    this.isClosed = this.mesh.congestion.isClosed;
    if (this.isClosed) this.findPauses();
    else if (wasClosed) this.pauses.fill(Pause.none);
  }

  actorsFedBy(actor: number): ReadonlySet<number> {
    return this.currentReaches()[actor].actors;
  }

  mayFireTimers(actor: number): boolean {
    return this.pauses[actor] === Pause.none;
  }

  /** A cycle never waits for its own mail, which only its own turns can take away. */
  holdsCycleOf(actor: number): boolean {
    return this.pauses[actor] === Pause.timersAndCycle;
  }

  /** Only for a sender for which `holdsCycleOf` has been true. */
  closesCycle(sender: number, recipient: number): boolean {
    return this.reaches[sender].cycle.has(recipient);
  }

  /** The place that a spilled batch counts for. Mail of different causes is never in one batch, so its first frame will do. */
  placeOf(batch: Bytes, to: number): number {
    const { mesh, graph } = this;
    if (to === mesh.host) return mesh.congestion.places.host;
    const { kind, target } = leadOf(batch);
    return kind === Kind.watermark ? graph.routes[target].targetIndex : target;
  }

  private findPauses(): void {
    const { congestion, subscribed } = this.mesh;
    const reaches = this.currentReaches();
    const isBlocked = this.exits.map(
      ({ places, outputs }) =>
        places.some((place) => congestion.isBacklogged(place)) ||
        (congestion.isBacklogged(congestion.places.host) && outputs.some((output) => subscribed[output] !== 0)),
    );
    for (const [actor, { actors, cycle }] of reaches.entries()) {
      let isForOthers = isBlocked[actor];
      let isForItself = false;
      for (const fed of actors) {
        isForOthers ||= isBlocked[fed];
        if (!congestion.isBacklogged(fed)) continue;
        if (reaches[fed].actors.has(actor)) isForItself = true;
        else isForOthers = true;
      }
      const withoutCycle = isForOthers || isForItself ? Pause.timers : Pause.none;
      this.pauses[actor] = isForOthers && cycle.size > 0 ? Pause.timersAndCycle : withoutCycle;
    }
  }

  private currentReaches(): readonly Reach[] {
    const { version } = this.mesh.sends;
    if (version !== this.sendsVersion) this.reaches = this.findReaches();
    this.sendsVersion = version;
    return this.reaches;
  }

  private findReaches(): Reach[] {
    const { exits } = this;
    const recipients = exits.map((_, actor) => this.mesh.sends.recipientsOf(actor));
    const next = exits.map(({ actors }, actor) => [...actors, ...recipients[actor]]);
    const fed = next.map((first) => {
      const reached = new Set(first);
      for (const actor of reached) for (const further of next[actor]) reached.add(further);
      return reached;
    });
    return fed.map((actors, actor) => ({
      actors,
      cycle: new Set(recipients[actor].filter((to) => fed[to].has(actor) && !exits[actor].actors.includes(to))),
    }));
  }
}
