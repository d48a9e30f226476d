// An ESLint rule: within each folder, its files and subfolders import one way, by types too. A circle of files shows as
// a circle in the lowest folder that holds them all, so this forbids those as well.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import ts from 'typescript';

/** By file: what it imported when it was last read. */
const known = new Map();

export const oneWayImports = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const graphs = new Map();
    const check = ({ source }) => {
      if (!source?.value?.startsWith('.')) return;
      const { folder, from, to } = parting(context.filename, sourceOf(context.filename, source.value));
      // Which of the top folders may import which is a rule of its own.
      if (folder === context.cwd) return;
      if (!graphs.has(folder)) graphs.set(folder, graphOf(folder));
      const wayBack = findWay(graphs.get(folder), to, from);
      if (!wayBack) return;
      const circle = [from, ...wayBack].join(' → ');
      const message = `Imports go in a circle in ${relative(context.cwd, folder)}: ${circle}. Move what both need below them.`;
      context.report({ node: source, message });
    };
    return { 'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration': check };
  },
};

function sourceOf(importer, specifier) {
  return join(dirname(importer), specifier).replace(/\.js$/, '.ts');
}

/** The lowest folder that holds both files, and the entry of it under which each lies. */
function parting(importer, imported) {
  const [a, b] = [importer.split(sep), imported.split(sep)];
  const depth = a.findIndex((name, index) => name !== b[index]);
  return { folder: a.slice(0, depth).join(sep), from: a[depth], to: b[depth] };
}

/** By entry of the folder: the other entries that it imports. */
function graphOf(folder) {
  const graph = new Map();
  for (const name of readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.ts'))) {
    const file = join(folder, name);
    for (const edge of importsOf(file).map((imported) => parting(file, imported))) {
      if (edge.folder === folder) graph.set(edge.from, (graph.get(edge.from) ?? new Set()).add(edge.to));
    }
  }
  return graph;
}

function importsOf(file) {
  const { mtimeMs } = statSync(file);
  if (known.get(file)?.mtimeMs !== mtimeMs) {
    const specifiers = ts.preProcessFile(readFileSync(file, 'utf8')).importedFiles.map(({ fileName }) => fileName);
    const imports = specifiers.filter((name) => name.startsWith('.')).map((name) => sourceOf(file, name));
    known.set(file, { mtimeMs, imports });
  }
  return known.get(file).imports;
}

/** The shortest, with both its ends. */
function findWay(graph, from, to) {
  const ways = new Map([[from, [from]]]);
  for (const [entry, way] of ways) {
    for (const next of graph.get(entry) ?? []) if (!ways.has(next)) ways.set(next, [...way, next]);
  }
  return ways.get(to);
}
