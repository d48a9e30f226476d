/**
 * All parts that one participant holds. They hold no credit, since they cause nothing until a watermark has followed
 * them. Whoever must see them in their windows asks for them.
 */
import type { Graph, RouteNode } from '../../../actors/graph.js';
import type { Parting } from '../../../actors/parts.js';
import { BARE, Kind, Signal } from '../../transport/frame.js';
import type { PartSender } from './part-mail.js';
import { RouteParts } from './route-parts.js';

export class HeldParts {
  private readonly byRoute = new Map<RouteNode, RouteParts>();

  constructor(private readonly sender: PartSender) {}

  /** Undefined if the route's records always travel by themselves. */
  of(route: RouteNode): RouteParts | undefined {
    const parting = partingOf(route, this.sender.graph);
    if (parting && !this.byRoute.has(route)) this.byRoute.set(route, new RouteParts(route, parting, this.sender));
    return this.byRoute.get(route);
  }

  /** The steady time by which some must be sent. */
  get sendBy(): number {
    let at = Infinity;
    if (this.byRoute.size > 0) for (const parts of this.byRoute.values()) at = Math.min(at, parts.sendBy);
    return at;
  }

  /** Sends those that must not wait past the steady time `now`. Without it, all. */
  send(now = Infinity): void {
    for (const parts of this.byRoute.values()) if (parts.sendBy <= now) parts.sendAll();
  }

  /** Makes all parts so far count as part of the current work, those that are on their way for another cause too. */
  collect(): void {
    let hasSent = false;
    this.send();
    for (const { mail } of this.byRoute.values()) {
      hasSent ||= mail.hasSent;
      mail.hasSent = false;
    }
    if (hasSent) this.sender.mailer.postToThreads(Kind.signal, Signal.probe, undefined, BARE);
  }
}

export function threadsHoldParts(graph: Graph): boolean {
  return graph.routes.some((route) => route.origin.kind !== 'input' && partingOf(route, graph));
}

export function partingOf({ origin, target, eventTime }: RouteNode, graph: Graph): Parting | undefined {
  if (target.kind !== 'keyed' || target.command !== undefined) return undefined;
  // After a recovery the host sends its mail again, and the other flows may then get further while it is idle.
  const mayIdle = (eventTime?.idleAfterMs ?? Infinity) < Infinity;
  if (origin.kind === 'input' && mayIdle && graph.routesInto(target.actor).length > 1) return undefined;
  return target.actor.windowing?.accumulators?.parting;
}
