/**
 * Places a directed graph in layers, after Sugiyama. `along` is the direction of flow and `across` the other, so one
 * layout serves a wide page and a narrow one. A link that skips layers gets a lane through each, and so crosses no node.
 */
import { layersOf, type Link } from './layers.js';

export interface Extent {
  readonly along: number;
  readonly across: number;
}

export interface Spacing {
  readonly node: Extent;
  readonly gap: Extent;
  /** The most nodes in one layer. */
  readonly capacity: number;
}

export interface Layout {
  readonly size: Extent;
  /** The middle of each node. */
  readonly centers: ReadonlyMap<string, Extent>;
  /** By link: its points from the edge of one node to the edge of the other. Empty for a link from a node to itself. */
  readonly paths: readonly (readonly Extent[])[];
}

/** A node, or a lane. */
interface Place {
  readonly layer: number;
  readonly width: number;
  readonly earlier: Set<Place>;
  readonly later: Set<Place>;
  across: number;
}

const SWEEPS = 8;
/** Keeps a link that runs against the flow off one that runs with it between the same nodes. */
const BACKWARD_SHIFT = 14;

export function layOut(ids: readonly string[], links: readonly Link[], { node, gap, capacity }: Spacing): Layout {
  const layerOf = layersOf(ids, links, capacity);
  const layers: Place[][] = [];
  const add = (layer: number, width: number): Place => {
    const place = { layer, width, earlier: new Set<Place>(), later: new Set<Place>(), across: 0 };
    (layers[layer] ??= []).push(place);
    return place;
  };
  const nodes = new Map(ids.map((id) => [id, add(layerOf.get(id)!, node.across)]));

  // All links of one node that run the same way share their lanes, which keeps a wide fan-out readable.
  const lanes = new Map<string, Place>();
  const chains = links.map(({ from, to }) => {
    const [start, end] = [nodes.get(from)!, nodes.get(to)!];
    if (start === end) return [];
    const step = Math.sign(end.layer - start.layer);
    const chain = [start];
    for (let layer = start.layer + step; layer !== end.layer; layer += step) {
      const id = `${layer} ${from}`;
      if (!lanes.has(id)) lanes.set(id, add(layer, 0));
      chain.push(lanes.get(id)!);
    }
    chain.push(end);
    for (const [index, place] of chain.slice(1).entries()) join(chain[index], place);
    return chain;
  });

  const across = arrange(layers, gap.across);
  const alongOf = ({ layer }: Place): number => layer * (node.along + gap.along) + node.along / 2;
  const pathOf = (chain: readonly Place[]): Extent[] => {
    const step = chain.length === 0 ? 0 : Math.sign(chain[1].layer - chain[0].layer);
    const sides = chain.flatMap((place) =>
      [-step, step].map((side) => ({
        along: alongOf(place) + (side * node.along) / 2,
        across: place.across + (step < 0 && place.width > 0 ? BACKWARD_SHIFT : 0),
      })),
    );
    return sides.slice(1, -1);
  };
  return {
    size: { along: Math.max(0, layers.length * (node.along + gap.along) - gap.along), across },
    centers: new Map([...nodes].map(([id, place]) => [id, { along: alongOf(place), across: place.across }])),
    paths: chains.map(pathOf),
  };
}

function join(a: Place, b: Place): void {
  const [earlier, later] = a.layer < b.layer ? [a, b] : [b, a];
  earlier.later.add(later);
  later.earlier.add(earlier);
}

/** Moves each place towards its neighbours, layer by layer and to and fro. Returns the width of the whole. */
function arrange(layers: Place[][], gap: number): number {
  const widest = Math.max(0, ...layers.map((layer) => layer.reduce((sum, { width }) => sum + width + gap, -gap)));
  for (const layer of layers) settle(layer, () => widest / 2, gap, widest);
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    const isForward = sweep % 2 === 1;
    for (const layer of isForward ? layers : layers.toReversed()) {
      const wishOf = (place: Place): number => {
        if (place.earlier.size + place.later.size === 0) return widest;
        const neighbours = [...(isForward ? place.earlier : place.later)];
        return neighbours.length === 0 ? place.across : mean(neighbours.map(({ across }) => across));
      };
      settle(layer, wishOf, gap, widest);
    }
  }
  return widest;
}

/** Puts the places of a layer as near to their wishes as they can be without touching: those that would, move as a block. */
function settle(layer: Place[], wishOf: (place: Place) => number, gap: number, widest: number): void {
  const wishes = new Map(layer.map((place) => [place, wishOf(place)]));
  layer.sort((a, b) => wishes.get(a)! - wishes.get(b)!);
  const offsets: number[] = [];
  let packed = -gap;
  /** For each of a block's places, how far it would like to be from where tight packing puts it. */
  const blocks: number[][] = [];
  for (const place of layer) {
    offsets.push(packed + gap + place.width / 2);
    packed += gap + place.width;
    let block = [wishes.get(place)! - offsets.at(-1)!];
    while (blocks.length > 0 && mean(blocks.at(-1)!) > mean(block)) block = [...blocks.pop()!, ...block];
    blocks.push(block);
  }
  const shifts = blocks.flatMap((block) => block.map(() => Math.max(0, Math.min(widest - packed, mean(block)))));
  for (const [index, place] of layer.entries()) place.across = offsets[index] + shifts[index];
}

function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}
