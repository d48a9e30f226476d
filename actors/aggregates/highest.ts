/**
 * The highest records so far, as a binary heap with the lowest of them at its root. It is never changed in place: an
 * offer makes new nodes along one path. So state checks and copies the new record, and only O(log n) others with it.
 */

type Node<T> = readonly [rank: number, record: T, left: Node<T> | null, right: Node<T> | null];

export interface Highest<T> {
  readonly size: number;
  readonly root: Node<T> | null;
}

/** O(1) for a record that is not among the `limit` highest, and O(log limit) for one that is. */
export function offer<T>(kept: Highest<T>, limit: number, rank: number, record: T): Highest<T> {
  const { size, root } = kept;
  if (size < limit) return { size: size + 1, root: grow(root, size + 1, rank, record) };
  return rank > root![0] ? { size, root: sink(root!, rank, record) } : kept;
}

/** Whether `offer` would take a record. */
export function admits({ size, root }: Highest<unknown>, limit: number, rank: number): boolean {
  return size < limit || rank > root![0];
}

/** In no particular order. */
export function nodesOf<T>({ root }: Highest<T>): Node<T>[] {
  const nodes = root ? [root] : [];
  for (const { 2: left, 3: right } of nodes) {
    if (left) nodes.push(left);
    if (right) nodes.push(right);
  }
  return nodes;
}

/** The bits of `place`, from the lowest up, lead to a free leaf. Counting up so keeps the tree balanced. */
function grow<T>(node: Node<T> | null, place: number, rank: number, record: T): Node<T> {
  if (!node) return [rank, record, null, null];
  if (rank < node[0]) return grow([rank, record, node[2], node[3]], place, node[0], node[1]);
  const child = grow(place & 1 ? node[3] : node[2], place >>> 1, rank, record);
  return place & 1 ? [node[0], node[1], node[2], child] : [node[0], node[1], child, node[3]];
}

/** Drops the record of `node` for the given one. */
function sink<T>({ 2: left, 3: right }: Node<T>, rank: number, record: T): Node<T> {
  const lower = left && right && right[0] < left[0] ? right : left;
  if (!lower || rank <= lower[0]) return [rank, record, left, right];
  const child = sink(lower, rank, record);
  return lower === left ? [lower[0], lower[1], child, right] : [lower[0], lower[1], left, child];
}
