/** The source that reads CSV, JSON Lines and JSON files. docs/files.md says what it accepts. */
import { show } from '../../../actors/checks/errors.js';
import { badOption, checkName } from '../../../actors/checks/options.js';
import { defineSource, type DiscoveryContext, type Source, type Splits } from '../../../actors/source.js';
import { checkEncoding, checkFileOptions, type FileOptions, type ReadOptions, type Row } from './file-options.js';
import type { LogPosition } from './follow/log/log-position.js';
import type { FilePosition } from './position.js';
import type { Columns } from './values/columns.js';

export type { FileOptions };

type Position = FilePosition | LogPosition;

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

  async function* watch(context: DiscoveryContext<Position>): AsyncGenerator<Splits<Position>> {
    await checkEncoding(name, options);
    yield* (await import('./follow/watch-logs.js')).watchLogs(name, patterns, options.encoding, context);
  }

  return defineSource<unknown, Position>({
    name,
    splits: (context) => (options.follow ? watch(context) : list()),
    async *read(path, position, context) {
      try {
        const reading = { options, context };
        if (options.follow)
          yield* (await import('./follow/follow-log.js')).followLog(path, position, reading, patterns);
        else yield* (await import('./read-file.js')).readFile(path, positionOfFile(path, position), reading);
      } catch (error) {
        throw (await import('./file-errors.js')).explain(path, error);
      }
    },
  });
}

/** A source that has stopped following goes on in the file that was live. */
function positionOfFile(path: string, position: Position | undefined): FilePosition | undefined {
  if (!position || !('open' in position)) return position;
  return position.open.findLast((file) => file.path === path && file.state === 'present')?.position;
}
