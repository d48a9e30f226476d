/** Short strings from bytes. */
import type { Bytes } from './bytes.js';
import { canGenerate, generate } from './generate.js';

type Read = (bytes: Bytes, at: number, length: number) => string;

const callNode: Read = (bytes, at, length) => bytes.latin1Slice(at, at + length);

/**
 * Up to 32 characters, one `fromCharCode` call of the exact arity is quicker than a call into Node. The longer ones have
 * a function of their own, which is compiled only where they occur.
 */
export const readLatin1: Read = canGenerate ? unrolled(0, 16, unrolled(17, 32, callNode)) : callNode;

function unrolled(min: number, max: number, otherwise: Read): Read {
  const cases = Array.from({ length: max - min + 1 }, (_, step) => {
    const codes = Array.from({ length: min + step }, (_, offset) => `bytes[at + ${offset}]`);
    return `case ${min + step}: return chars(${codes.join(', ')});`;
  });
  return generate(
    { chars: String.fromCharCode, otherwise },
    `return (bytes, at, length) => {
      switch (length) { ${cases.join('\n')} }
      return otherwise(bytes, at, length);
    };`,
  );
}
