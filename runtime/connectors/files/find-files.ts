/** Finds the files that a source's paths, folders and globs stand for. */
import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, normalize, resolve } from 'node:path';
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import { showNames } from './values/column-names.js';

/** What lies about in a folder of data: unfinished downloads, editors' and Office's files, notes and thumbnails. */
const NOT_DATA = /^(?:_|~\$|readme(?:\.|$)|thumbs\.db$|desktop\.ini$)|(?:~|\.(?:tmp|part|partial|crdownload|swp|md))$/i;
const GLOB_SIGN = /[*?[\]{}]|[!+@]\(/;
const byName = new Intl.Collator('en', { numeric: true }).compare;

/**
 * A file's path is spelled as its pattern is, relative or absolute, because it names the split in checkpoints: a
 * project that is moved with its data goes on where it was. A pattern that matches nothing is an error if `required`.
 */
export async function findFiles(source: string, patterns: readonly string[], required: boolean): Promise<string[]> {
  const found = new Map<string, string>();
  for (const pattern of patterns) {
    const paths = await expand(pattern);
    if (paths.length === 0 && required) throw await notFound(source, pattern);
    for (const path of paths.sort(byName)) if (!found.has(resolve(path))) found.set(resolve(path), normalize(path));
  }
  return [...found.values()];
}

async function expand(pattern: string): Promise<string[]> {
  // A name that exists is never a glob, whatever brackets it has. An accent has two spellings, which look the same.
  for (const path of new Set([pattern, pattern.normalize('NFC'), pattern.normalize('NFD')])) {
    const stats = await stat(path).catch(() => undefined);
    if (stats?.isFile()) return [path];
    if (stats?.isDirectory()) return (await matches(path, ['**'])).filter((file) => !NOT_DATA.test(basename(file)));
    if (stats) {
      throw new KeyloomError(
        'BAD_FILE',
        `${path} is a pipe or a device, which cannot be read again after a crash. Save it to a file, or push its records to an input.`,
      );
    }
  }
  if (!GLOB_SIGN.test(pattern)) return [];
  const folder = await existingFolder(pattern);
  const rest =
    folder === '.' && !pattern.startsWith('./') ? pattern : pattern.slice(folder.length).replace(/^[\\/]+/, '');
  // Round brackets are far more often part of a name, as in "flights (2).csv", than a group.
  const glob = (process.platform === 'win32' ? rest.replaceAll('\\', '/') : rest).replace(
    /(?<![!+@*?\\])\(([^()|]*)\)/g,
    '\\($1\\)',
  );
  const files = await matches(folder, [glob.normalize('NFC'), glob.normalize('NFD')]);
  return files.filter((file) => !basename(file).startsWith('~$'));
}

async function matches(folder: string, globs: string[]): Promise<string[]> {
  const { glob } = await import('tinyglobby');
  // The extension alone matches in either case, since Windows programs write both.
  const anyCase = (extension: string): string =>
    extension.replace(/[a-z]/gi, (c) => `[${c.toLowerCase()}${c.toUpperCase()}]`);
  const patterns = globs.map((pattern) => pattern.replace(/(?:\.\w+)+$/, anyCase));
  return (await glob(patterns, { cwd: resolve(folder), expandDirectories: false })).map((file) => join(folder, file));
}

/** The longest start of `pattern` that is a folder. */
async function existingFolder(pattern: string): Promise<string> {
  let folder = dirname(pattern);
  while (dirname(folder) !== folder && !(await stat(folder).catch(() => undefined))?.isDirectory())
    folder = dirname(folder);
  return folder;
}

async function notFound(source: string, pattern: string): Promise<KeyloomError> {
  const isFolder = (await stat(pattern).catch(() => undefined))?.isDirectory();
  const folder = isFolder ? pattern : await existingFolder(pattern);
  const holds = await readdir(folder).then(
    (names) => `holds ${showNames(names.sort(byName))}`,
    (error: Error) => `cannot be listed (${error.message})`,
  );
  const from = isAbsolute(pattern) ? '' : ` from ${process.cwd()}`;
  return new KeyloomError(
    'FILE_NOT_FOUND',
    `Source ${show(source)} finds no file at ${pattern}${from}. The folder ${resolve(folder)} ${holds}. ` +
      'Correct the path, or set follow: true to wait for files.',
  );
}
