import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Linter } from 'eslint';
import { expect, onTestFinished, test } from 'vitest';
import { oneWayImports } from '../../scripts/one-way-imports.js';

/** What the rule says of the first file. The others are only read for their imports. */
function complaints(files: Record<string, string>): string[] {
  const cwd = mkdtempSync(join(tmpdir(), 'keyloom-lint-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, 'src', name)), { recursive: true });
    writeFileSync(join(cwd, 'src', name), text);
  }
  const config = {
    files: ['**/*.ts'],
    plugins: { own: { rules: { oneWayImports } } },
    rules: { 'own/oneWayImports': 2 },
  };
  const [[name, text]] = Object.entries(files);
  return new Linter({ cwd }).verify(text, config, join(cwd, 'src', name)).map(({ message }) => message);
}

test('a circle of files is named, although a type closes it', () => {
  const files = {
    'a.ts': "import './b.js';",
    'b.ts': "export * from './c.js';",
    'c.ts': "import type { A } from './a.js';",
  };
  expect(complaints(files)).toEqual([expect.stringContaining('in src: a.ts → b.ts → c.ts → a.ts')]);
  expect(complaints({ ...files, 'c.ts': '' })).toEqual([]);
});

test('two folders may not import each other, although no files do', () => {
  const files = { 'x/a.ts': "import('../y/b.js');", 'y/b.ts': '', 'y/c.ts': "import '../x/d.js';", 'x/d.ts': '' };
  expect(complaints(files)).toEqual([expect.stringContaining('in src: x → y → x')]);
});
