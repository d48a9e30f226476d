// Sums up a query's rows in a way that does not depend on their order. Digest.java does the same for Flink.

export class Digest {
  rows = 0;
  hash = 0;
  /** The hash of the latest row for each value of the first column, or 0. */
  #latest = new Int32Array(1024);

  /** With `isUpdating`, a row replaces the last one with the same first column, so that only the final table counts. */
  constructor(isUpdating) {
    this.isUpdating = isUpdating;
  }

  add(row) {
    let hash = 1;
    let first;
    for (const column in row) {
      const value = row[column];
      first ??= value;
      hash = mix(hash, typeof value === 'string' ? sample(value) : value);
    }
    hash |= 1;
    const replaced = this.isUpdating ? this.#replace(first, hash) : 0;
    if (replaced === 0) this.rows++;
    this.hash = (this.hash + hash - replaced) | 0;
  }

  #replace(id, hash) {
    if (id >= this.#latest.length) {
      const larger = new Int32Array(2 * id);
      larger.set(this.#latest);
      this.#latest = larger;
    }
    const replaced = this.#latest[id];
    this.#latest[id] = hash;
    return replaced;
  }
}

/** Of all parts together. Finding no rows at all is a fault that both sides could share. */
export function describe(parts) {
  const [rows, hash] = ['rows', 'hash'].map((field) => parts.reduce((sum, part) => sum + part[field], 0));
  if (rows === 0) throw new Error('The query gave no rows.');
  return `${rows} rows with the hash ${hash | 0}`;
}

/** The length and three characters. Reading all of them would cost more than some queries do. */
function sample(text) {
  const { length } = text;
  if (length === 0) return 0;
  return (
    length ^ (text.charCodeAt(0) << 10) ^ (text.charCodeAt(length >> 1) << 17) ^ (text.charCodeAt(length - 1) << 24)
  );
}

function mix(hash, value) {
  const product = Math.imul(hash ^ value, 0x9e3779b1);
  return product ^ (product >>> 15);
}
