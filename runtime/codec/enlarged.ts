/** Growing a typed array. */
type Numbers = Uint8Array | Int32Array | Uint32Array | Float32Array | Float64Array;

/** A longer copy, filled up with zeros. */
export function enlarged<T extends Numbers>(array: T, length = 2 * array.length): T {
  const larger = new (array.constructor as new (length: number) => T)(length);
  larger.set(array);
  return larger;
}
