// `--against`: sets each of today's Keyloom contestants beside itself on the build of another commit.
import { execFileSync, execSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../../../', import.meta.url));
/** The benchmark, and the broker and the browser that it shares with the tests. */
const BORROWED = ['tests/bench', 'tests/kafka', 'tests/browser'];

/** Drops the peers, and gives each other contestant a twin that runs in the folder of `commit`. */
export function pairWith(commit, measure) {
  const own = Object.entries(measure.contestants).filter(([, { isPeer }]) => !isPeer);
  const twinOf = (name) => `${name}@${commit}`;
  const figures = 'rate' in measure.units ? ['rate'] : Object.keys(measure.units);
  const pairs = own.flatMap(([name, contestant]) => [
    [name, contestant],
    [twinOf(name), { ...contestant, twinOf: name, root: folderOf(commit) }],
  ]);
  const targets = own.flatMap(([name]) =>
    figures.map((figure) => ({ of: `${name}.${figure}`, over: `${twinOf(name)}.${figure}` })),
  );
  return { ...measure, contestants: Object.fromEntries(pairs), targets, isGrid: false };
}

/** The short hash, since a branch or a tag may move while its build stays in the cache. */
export function resolveCommit(name) {
  const args = ['rev-parse', '--quiet', '--verify', '--short', '--end-of-options', `${name}^{commit}`];
  try {
    return execFileSync('git', args, { cwd: ROOT, encoding: 'utf8' }).trim();
  } catch {
    throw new Error(`--against takes a commit of this repository, and "${name}" is none.`);
  }
}

/**
 * Exports and builds the commit once, and copies today's benchmark into it each time. There `keyloom` names that
 * build, on every thread, and all other packages are found in today's node_modules further up.
 */
export function prepareBuild(commit) {
  const folder = folderOf(commit);
  const finished = join(folder, '.finished');
  if (!existsSync(finished)) {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    const archive = execFileSync('git', ['archive', commit], { cwd: ROOT, maxBuffer: Infinity });
    execFileSync('tar', ['-xf', '-'], { cwd: folder, input: archive });
    execSync('npm run build', { cwd: folder, stdio: ['ignore', 2, 2] });
    writeFileSync(finished, '');
  }
  const filter = (path) => basename(path) !== 'node_modules';
  rmSync(join(folder, 'tests'), { recursive: true, force: true });
  for (const path of BORROWED) cpSync(join(ROOT, path), join(folder, path), { recursive: true, filter });
}

function folderOf(commit) {
  return join(ROOT, 'target', commit);
}
