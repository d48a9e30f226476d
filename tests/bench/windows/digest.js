// Sums up window results in a way that does not depend on their order.

export class Digest {
  windows = 0;
  events = 0;
  hash = 0;

  add(keyNumber, start, end, count) {
    this.windows++;
    this.events += count;
    this.hash = (this.hash + mix(mix(mix(mix(1, keyNumber), start), end), count)) | 0;
  }

  merge({ windows, events, hash }) {
    this.windows += windows;
    this.events += events;
    this.hash = (this.hash + hash) | 0;
  }
}

function mix(hash, value) {
  const product = Math.imul(hash ^ value, 0x9e3779b1);
  return product ^ (product >>> 15);
}
