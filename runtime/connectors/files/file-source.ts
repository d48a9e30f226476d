/** The source that reads CSV, JSON Lines and JSON files. docs/files.md says what it accepts. */
import { show } from '../../../actors/checks/errors.js';
import { badOption, checkName } from '../../../actors/checks/options.js';
import { defineSource, type Source } from '../../../actors/source.js';
import { checkEncoding, checkFileOptions, type FileOptions, type ReadOptions, type Row } from './file-options.js';
import type { FilePosition } from './position.js';
import type { Columns } from './values/columns.js';

export type { FileOptions };

/** Paths, folders or globs; each file is one split. `columns` picks and converts fields; '?' allows empty. */
export function fileSource<const C extends Columns>(
  name: string,
  paths: string | readonly string[],
  options: FileOptions & { columns: C },
): Source<Row<C>>;
export function fileSource<T = Record<string, unknown>>(
  name: string,
  paths: string | readonly string[],
  options?: FileOptions,
): Source<T>;
export function fileSource(
  name: string,
  paths: string | readonly string[],
  options: ReadOptions = {},
): Source<unknown> {
  const patterns = typeof paths === 'string' ? [paths] : paths;
  if (!Array.isArray(patterns) || patterns.length === 0) {
    throw badOption(`The paths of source ${show(name)}`, 'a path, a folder, a glob or a list of at least one', paths);
  }
  for (const pattern of patterns) checkName(`A path of source ${show(name)}`, pattern);
  checkFileOptions(name, options);

  // Every thread imports the package, so the readers are loaded only by those that read.
  async function list(): Promise<string[]> {
    await checkEncoding(name, options);
    return (await import('./find-files.js')).findFiles(name, patterns, true);
  }

  async function* watch(signal: AbortSignal): AsyncGenerator<string[]> {
    await checkEncoding(name, options);
    yield* (await import('./follow/watch-files.js')).watchFiles(name, patterns, signal);
  }

  return defineSource<unknown, FilePosition>({
    name,
    splits: ({ signal }) => (options.follow ? watch(signal) : list()),
    async *read(path, position, context) {
      try {
        const reading = { options, context };
        if (options.follow)
          yield* (await import('./follow/follow-file.js')).followFile(path, position, reading, patterns);
        else yield* (await import('./read-file.js')).readFile(path, position, reading);
      } catch (error) {
        throw (await import('./file-errors.js')).explain(path, error);
      }
    },
  });
}
