import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = Object.entries(exports)
  .filter(([, target]) => target.types)
  .map(([subpath, target]) => [join('keyloom', subpath), target.default.replace('dist/', '')]);

/** Types too, which is why it reads the source. */
function exportsOf(module) {
  const path = module.replace(/\.js$/, '.ts');
  const { statements } = ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest);
  return statements.flatMap((statement) => {
    if (ts.isExportDeclaration(statement)) {
      const { exportClause, moduleSpecifier } = statement;
      if (!exportClause) return exportsOf(join(dirname(path), moduleSpecifier.text));
      return (exportClause.elements ?? [exportClause]).map(({ name }) => name.text);
    }
    if (!statement.modifiers?.some(({ kind }) => kind === ts.SyntaxKind.ExportKeyword)) return [];
    return (statement.declarationList?.declarations ?? [statement]).map(({ name }) => name.text);
  });
}

/** The rows of the tables under the heading of an entry point. */
function rowsFor(entry) {
  const sections = readFileSync('docs/reference.md', 'utf8').split(/^## /m);
  const section = sections.find((text) => text.startsWith(`\`${entry}\`\n`)) ?? '';
  return [...section.matchAll(/^\| (`.*?) \| (.*)\|$/gm)].map(([, names, meaning]) => ({
    names: [...names.matchAll(/`(\w+)/g)].map(([, name]) => name),
    meaning,
  }));
}

test.for(entries)('the reference has each export of %s once, and nothing else', ([entry, module]) => {
  const listed = rowsFor(entry).flatMap(({ names }) => names);
  expect(listed.length).toBeGreaterThan(0);
  expect(listed.sort()).toEqual([...new Set(exportsOf(module))].sort());
});

test.for(entries)('each export of %s has a line and a link', ([entry]) => {
  expect(rowsFor(entry).filter(({ meaning }) => !/\w.*\| \[.+\]\(.+\)/.test(meaning))).toEqual([]);
});
