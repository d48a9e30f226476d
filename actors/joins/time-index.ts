/**
 * The timestamps at which one key holds records of one side. It finds those in a range, whatever order they came in, at
 * a cost that depends on the width of the range and on what it finds, and not on how many it holds.
 *
 * A few lie in an array, which is all that most keys need. The rest are bits in a tree whose nodes are map entries. A
 * node on level 0 has a bit for each of 32 milliseconds, and a node above has one for each of 32 nodes below it.
 */
import type { MapState, ValueState } from '../state/handles.js';

export interface Times {
  readonly few: ValueState<readonly number[]>;
  readonly tree: MapState<number, number>;
}

const MAX_FEW = 16;
const FAN_OUT = 32;
/** The widest range needs 11. A node's map key is its number times this, plus its level, which is a safe integer. */
const MAX_LEVELS = 16;

export class TimeIndex {
  /** The highest level. One of its nodes is as wide as a range, so a range meets at most two of them. */
  private readonly top: number;

  constructor(widthMs: number) {
    let top = 0;
    while (FAN_OUT ** (top + 1) < widthMs) top++;
    this.top = top;
  }

  /** It must not be there yet. */
  add({ few, tree }: Times, timestamp: number): void {
    const listed = few.value();
    if (!listed) return few.update([timestamp]);
    if (listed.length < MAX_FEW) return few.update([...listed, timestamp]);
    for (let level = 0, child = timestamp; level <= this.top; level++) {
      const node = Math.floor(child / FAN_OUT);
      const bits = tree.get(keyOf(node, level)) ?? 0;
      tree.put(keyOf(node, level), bits | (1 << (child - node * FAN_OUT)));
      if (bits !== 0) return;
      child = node;
    }
  }

  /** It must be there. */
  remove({ few, tree }: Times, timestamp: number): void {
    const listed = few.value();
    if (listed?.includes(timestamp))
      return few.update(listed.length === 1 ? undefined : listed.filter((other) => other !== timestamp));
    for (let level = 0, child = timestamp; level <= this.top; level++) {
      const node = Math.floor(child / FAN_OUT);
      const bits = tree.get(keyOf(node, level))! & ~(1 << (child - node * FAN_OUT));
      if (bits !== 0) return tree.put(keyOf(node, level), bits);
      tree.remove(keyOf(node, level));
      child = node;
    }
  }

  /** Both ends are included, and they are less than `widthMs` apart. The result is in no order. */
  between({ few, tree }: Times, from: number, to: number): number[] {
    const found = few.value()?.filter((timestamp) => timestamp >= from && timestamp <= to) ?? [];
    if (tree.isEmpty()) return found;
    const spanMs = FAN_OUT ** (this.top + 1);
    for (let node = Math.floor(from / spanMs); node * spanMs <= to; node++)
      search(tree, node, this.top, spanMs / FAN_OUT, from, to, found);
    return found;
  }
}

/** Only the nodes at the two ends of the range can be read in vain. */
function search(
  tree: Times['tree'],
  node: number,
  level: number,
  childSpanMs: number,
  from: number,
  to: number,
  found: number[],
): void {
  for (let bits = tree.get(keyOf(node, level)) ?? 0; bits !== 0; bits &= bits - 1) {
    const child = node * FAN_OUT + 31 - Math.clz32(bits & -bits);
    if (child * childSpanMs > to) return;
    if ((child + 1) * childSpanMs <= from) continue;
    if (level === 0) found.push(child);
    else search(tree, child, level - 1, childSpanMs / FAN_OUT, from, to, found);
  }
}

function keyOf(node: number, level: number): number {
  return node * MAX_LEVELS + level;
}
