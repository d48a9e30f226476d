// The keys of the workloads. Each stands for a number, so that results can be checked in plain arrays.

const PREFIX = 'user-';
const UUID_LENGTH = 36;
/** Each undoes the other modulo 2 ** 32, so a UUID's first word looks random and still gives its number back. */
const [SCRAMBLE, UNSCRAMBLE] = [0x9e3779b1, 0x0e8b2f51];

/** Returns a function that draws one of `keys` keys, in a new string each time. */
export function keyDrawer(kind, keys, random) {
  if (kind === 'uniform') return () => keyOf(Math.floor(random() * keys));
  if (kind === 'zipf') return zipfDrawer(keys, random);
  if (kind === 'uuid') return uuidDrawer(keys, random);
  throw new Error(`There are no keys of the kind "${kind}".`);
}

export function keyOf(number) {
  return PREFIX + number;
}

export function numberOf(key) {
  if (key.length !== UUID_LENGTH) return Number(key.slice(PREFIX.length));
  return Math.imul(parseInt(key.slice(0, 8), 16), UNSCRAMBLE) >>> 0;
}

/** The key of rank r is drawn in proportion to 1 / r. */
function zipfDrawer(keys, random) {
  let total = 0;
  const upTo = Float64Array.from({ length: keys }, (_, number) => (total += 1 / (number + 1)));
  return () => {
    const drawn = random() * total;
    let [low, high] = [0, keys - 1];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (upTo[middle] <= drawn) low = middle + 1;
      else high = middle;
    }
    return keyOf(low);
  };
}

function uuidDrawer(keys, random) {
  const hex = (value, digits) => value.toString(16).padStart(digits, '0');
  const noise = (digits) => hex(Math.floor(random() * 16 ** digits), digits);
  const uuidOf = (number) =>
    `${hex(Math.imul(number, SCRAMBLE) >>> 0, 8)}-${noise(4)}-4${noise(3)}-a${noise(3)}-${noise(6)}${noise(6)}`;
  // Decoding bytes gives a flat string, as a parser does. Joining parts would give a rope.
  const text = Buffer.from(Array.from({ length: keys }, (_, number) => uuidOf(number)).join(''), 'latin1');
  return () => {
    const first = UUID_LENGTH * Math.floor(random() * keys);
    return text.toString('latin1', first, first + UUID_LENGTH);
  };
}
