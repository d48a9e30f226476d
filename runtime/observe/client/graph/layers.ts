/** Deals the nodes of a directed graph into layers, so that every link leads from an earlier layer to a later one. */

export interface Link {
  readonly from: string;
  readonly to: string;
  /** It may run backwards, rather than push a node past where the other links put it. */
  readonly isLoose?: boolean;
}

/**
 * A link that closes a cycle is counted the other way round. Of the links in a cycle that is the last in `links`, so put
 * those first whose direction matters most. A layer holds at most `capacity` nodes, and the rest move on to the next.
 */
export function layersOf(ids: readonly string[], links: readonly Link[], capacity: number): Map<string, number> {
  const before = new Map(ids.map((id) => [id, new Set<string>()]));
  const depths = new Map<string, number>();
  const depthOf = (id: string): number => {
    if (!depths.has(id)) depths.set(id, Math.max(-1, ...[...before.get(id)!].map(depthOf)) + 1);
    return depths.get(id)!;
  };
  for (const { from, to, isLoose } of links) {
    if (from === to) continue;
    depths.clear();
    if (leadsTo(to, from, before) || (isLoose && depthOf(to) > 0 && depthOf(to) < depthOf(from)))
      before.get(from)!.add(to);
    else before.get(to)!.add(from);
  }

  const layers = new Map<string, number>();
  const sizes: number[] = [];
  const place = (id: string): number => {
    const known = layers.get(id);
    if (known !== undefined) return known;
    let layer = Math.max(-1, ...[...before.get(id)!].map(place)) + 1;
    while (sizes[layer] >= capacity) layer++;
    sizes[layer] = (sizes[layer] ?? 0) + 1;
    layers.set(id, layer);
    return layer;
  };
  const linked = new Set(links.flatMap(({ from, to }) => [from, to]));
  for (const id of [...ids.filter((id) => linked.has(id)), ...ids]) place(id);

  // A node that nothing leads to goes next to the first that it leads to, so that its link is short.
  for (const id of ids.filter((id) => linked.has(id) && before.get(id)!.size === 0)) {
    const nearest = Math.min(...ids.filter((other) => before.get(other)!.has(id)).map(place)) - 1;
    const layer = place(id);
    if (nearest === Infinity || sizes[nearest] >= capacity || sizes[layer] === 1) continue;
    sizes[layer]--;
    sizes[nearest]++;
    layers.set(id, nearest);
  }
  return layers;
}

function leadsTo(start: string, end: string, before: ReadonlyMap<string, ReadonlySet<string>>): boolean {
  // A set's iterator also visits what is added on the way.
  const found = new Set([end]);
  for (const id of found) for (const earlier of before.get(id)!) found.add(earlier);
  return found.has(start);
}
