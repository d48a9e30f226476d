/** `keyloom import`: makes a savepoint from JSON Lines. */
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { isKeyloomError, KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import { DiskFolder } from '../../checkpoint/folder/disk-folder.js';
import { DEFAULT_KEY_GROUPS, MAX_KEY_GROUPS } from '../../codec/key.js';
import { loadIconv } from '../../connectors/files/bytes/encodings.js';
import { graphOf } from '../../platform/app/app-graph.js';
import { importLines, type ImportOptions } from '../../portable/import/import-lines.js';
import type { TextFile } from '../../portable/import/text/file-lines.js';
import type { Totals } from '../../portable/line-format.js';
import { defineCommand } from '../command/command.js';
import { usageError } from '../command/exit-status.js';
import { badValue, integer, pairs, text, toggle } from '../command/flags.js';
import { progressOn } from '../command/progress.js';
import { appIn, importUserModule } from '../command/user-module.js';
import { interruptibly } from './interruption.js';
import { totalsText } from './totals-text.js';

export const importCommand = defineCommand({
  name: 'import',
  summary: 'Make a savepoint from JSON Lines',
  operand: ['FILE', 'the lines of an export, or - for stdin'],
  description: [
    'Makes a savepoint from the lines of keyloom export, or from lines of your own such as {"actor":"account","key":"ada","state":{"balance":5}}. FILE may be gzipped. Give - for stdin.',
    'If a line is bad, it is named and nothing is written.',
  ],
  flags: {
    to: text('DIR', 'A new or empty folder for the savepoint. It must be given'),
    app: text('APP', "The app's module. It declares what the lines do not, and they are checked against it"),
    arg: pairs("With --app: one of the app's args. Give it once for each"),
    keyGroups: integer('N', `Default: that of the export, or ${DEFAULT_KEY_GROUPS}`, 1, MAX_KEY_GROUPS),
    encoding: text('NAME', 'Of a file that is neither Unicode nor Windows-1252, such as shift_jis'),
    json: toggle('Print the summary as one line of JSON'),
  },
  examples: ['keyloom import state.jsonl --to edited', 'keyloom import accounts.jsonl --app app.ts --to seed'],
  async run(path, { to, app, arg, keyGroups, encoding, json }, terminal) {
    if (to === undefined) throw usageError('keyloom import needs --to DIR, a new or empty folder for the savepoint.');
    if (arg && app === undefined) throw usageError('--arg needs --app APP.');
    if (encoding !== undefined && !(await loadIconv()).encodingExists(encoding))
      throw badValue('--encoding', 'the name of an encoding, such as windows-1250', encoding);
    const graph =
      app === undefined ? undefined : graphOf(appIn(app, (await importUserModule(app)).exported), arg ?? {}, undefined);
    const showProgress = progressOn(terminal);
    return interruptibly(terminal, async (signal) => {
      const now = Date.now();
      const totals = await withFile(path, signal, (file) =>
        importTo(
          to,
          { ...file, encoding },
          {
            graph,
            keyGroups,
            now,
            id: now.toString(36) + randomBytes(5).toString('hex'),
            onProgress(share, activity) {
              signal.throwIfAborted();
              showProgress(share, activity);
            },
            warn: (message) => terminal.note(`keyloom: ${message}`),
          },
        ),
      );
      if (json) await terminal.printJson({ ...totals });
      else
        await terminal.print(
          `Imported ${totalsText(totals)}. Start from them with --restore-from ${/^\d+$/.test(to) ? './' : ''}${to}`,
        );
    });
  },
});

/** If it fails, the folders that it has made go too. */
async function importTo(path: string, file: TextFile, options: ImportOptions): Promise<Totals> {
  const missing: string[] = [];
  for (let folder = resolve(path); !fs.existsSync(folder); folder = dirname(folder)) missing.push(folder);
  try {
    return await importLines(file, new DiskFolder(resolve(path)), options);
  } catch (error) {
    for (const folder of missing)
      if (fs.existsSync(folder) && fs.readdirSync(folder).length === 0) fs.rmdirSync(folder);
    if (!isKeyloomError(error) || error.code !== 'BAD_FILE') throw error;
    throw new KeyloomError('BAD_FILE', `${error.message} Nothing was written.`);
  }
}

/** Telling an encoding takes a file that can be read twice. So what comes from a pipe is first copied to one. */
async function withFile<T>(path: string, signal: AbortSignal, work: (file: TextFile) => Promise<T>): Promise<T> {
  if (path !== '-') {
    const stats = fs.existsSync(path) ? fs.statSync(path) : undefined;
    if (stats?.isFile()) return work({ path, name: path });
    const problem = stats ? `${path} is a folder` : `There is no file ${path}`;
    if (!stats || stats.isDirectory())
      throw new KeyloomError('FILE_NOT_FOUND', `${problem}. Give a file of JSON Lines, as keyloom export writes.`);
  }
  const name = path === '-' ? 'stdin' : path;
  let scratch: string | undefined;
  try {
    const copy = join((scratch = fs.mkdtempSync(join(tmpdir(), 'keyloom-import-'))), 'lines');
    await pipeline(path === '-' ? process.stdin : fs.createReadStream(path), fs.createWriteStream(copy), { signal });
    return await work({ path: copy, name });
  } catch (cause) {
    if (!(cause as NodeJS.ErrnoException).syscall) throw cause;
    const message = `${name} cannot be copied to ${tmpdir()}: ${messageOf(cause)}. Import a file, or set TMPDIR to a folder with room.`;
    throw new KeyloomError('BAD_FILE', message, { cause });
  } finally {
    if (scratch) fs.rmSync(scratch, { recursive: true, force: true });
  }
}
