/** Random values whose shapes recur, so that they get generated code. */
import { inspect } from 'node:util';
import fc from 'fast-check';

export class Point {
  constructor(readonly x: unknown) {}
}

const edges = [5, 7, 8, 15, 16, 31, 32].flatMap((bits) => [-1, 0, 1].map((step) => 2 ** bits + step));
const lengths = fc.constantFrom(0, 1, 8, 12, 13, 16, 17, 24, 25, 31, 32, 40, 41, 64, 65, 255, 256, 700);
const texts = fc
  .tuple(lengths, fc.constantFrom('', '', '', '\0', 'é', 'Ā', '😀', '\ud83d', '\ufeff'), fc.boolean())
  .map(([length, odd, isLast]) => (isLast ? odd.padStart(length, 'abcdefg') : odd.padEnd(length, 'hijkl')));
const names = fc.oneof(
  { weight: 12, arbitrary: fc.constantFrom('a', 'b') },
  fc.constantFrom('7', '__proto__', 'constructor', 'toJSON', '"]; throw 1; //', 'é${x}\u2028', '\ud83d', '\ufeff'),
);

const storable = fc.oneof(
  { weight: 3, arbitrary: texts },
  { weight: 3, arbitrary: fc.oneof(fc.constantFrom(...edges, ...edges.map((edge) => -edge), 0, -0), fc.double()) },
  { weight: 2, arbitrary: fc.constantFrom(undefined, null, true, false) },
  fc.date(),
  fc.constantFrom<unknown>(1n, 2n ** 70n, Buffer.from('bytes'), new Int16Array(2), { a: 1, [Symbol('unstored')]: 2 }),
);

/** With `extra` among the leaves. */
export function recurring(...extra: unknown[]): fc.Arbitrary<unknown> {
  const leaves =
    extra.length === 0 ? storable : fc.oneof({ weight: 8, arbitrary: storable }, fc.constantFrom(...extra));
  return fc.letrec((tie) => {
    const part = tie('value');
    const containers = fc.oneof(
      { weight: 12, arbitrary: fc.array(fc.tuple(names, part), { maxLength: 3 }).map(Object.fromEntries) },
      { weight: 4, arbitrary: fc.array(part, { maxLength: 3 }) },
      fc.tuple(leaves, fc.constantFrom(15, 16, 130)).map(([a, length]) => Array.from({ length }, () => ({ a }))),
      part.map((item) => Object.assign([], { 2: item })),
      fc.tuple(part, fc.nat(2)).map(([x, kind]) => [new Point(x), new Map([[x, x]]), new Set([x])][kind]),
    );
    return { value: fc.oneof({ maxDepth: 4 }, leaves, { weight: 3, arbitrary: containers }) };
  }).value;
}

/** What a call gives, or the code and message of what it throws. */
export function outcomeOf(call: () => unknown): { value: unknown } | { refusal: string } {
  try {
    return { value: call() };
  } catch (error) {
    return { refusal: `${(error as { code?: string }).code}: ${(error as Error).message}` };
  }
}

export function objectsIn(value: unknown): object[] {
  if (typeof value !== 'object' || value === null) return [];
  const parts = value instanceof Map || value instanceof Set ? [...value.entries()].flat() : Object.values(value);
  return [value, ...parts.flatMap(objectsIn)];
}

/** Like `deepStrictEqual`, it tells -0 from 0 and a hole from undefined. It also sees the order of fields. */
export function pictureOf(value: unknown): string {
  return inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null, breakLength: Infinity });
}
