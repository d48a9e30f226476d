import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';

const sources = ['actors', 'runtime']
  .flatMap((folder) => readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name)))
  .filter((path) => path.endsWith('.ts') && !path.endsWith('error-codes.ts'))
  .map((path) => readFileSync(path, 'utf8'))
  .join('\n');
const matches = (text: string, pattern: RegExp) => [...new Set([...text.matchAll(pattern)].map(([, code]) => code))];
const documented = matches(readFileSync('docs/errors.md', 'utf8'), /`([A-Z_]+)`/g);

test('docs/errors.md lists every code that is thrown', () => {
  // An error that crosses threads is rebuilt as UNKNOWN, and then gets its own code back.
  const thrown = matches(sources, /(?:KeyloomError|errorAt|cannotWrite)\(\s*'(?!UNKNOWN')([A-Z_]+)'/g);
  expect(thrown.length).toBeGreaterThan(40);
  expect(thrown.filter((code) => !documented.includes(code))).toEqual([]);
});

test('docs/errors.md lists no code that the source does not have', () => {
  expect(documented.filter((code) => !sources.includes(`'${code}'`))).toEqual([]);
});

test('the type ErrorCode has exactly the codes of docs/errors.md', () => {
  const typed = matches(readFileSync('actors/checks/error-codes.ts', 'utf8'), /'([A-Z_]+)'/g);
  expect(typed.sort()).toEqual(documented.toSorted());
});
