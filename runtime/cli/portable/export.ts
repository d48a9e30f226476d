/** `keyloom export`: writes a checkpoint as JSON Lines. */
import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import { printable } from '../../../actors/checks/printable.js';
import { StoredFolder } from '../../inspect/stored-folder.js';
import { exportLines } from '../../portable/export/export-lines.js';
import { Totals } from '../../portable/line-format.js';
import { defineCommand } from '../command/command.js';
import { Status, usageError } from '../command/exit-status.js';
import { integer, text, toggle } from '../command/flags.js';
import { progressOn } from '../command/progress.js';
import { interruptibly } from './interruption.js';
import { totalsText } from './totals-text.js';

const BATCH_CHARS = 2 ** 16;

export const exportCommand = defineCommand({
  name: 'export',
  summary: 'Write all that a state folder or a savepoint holds as JSON Lines',
  operand: ['DIR', 'a state folder or a savepoint'],
  description: [
    'Writes the newest checkpoint of DIR as lines that you can edit, and that keyloom import makes a savepoint of. It needs no app and changes nothing in DIR.',
    'No turn, mail or output may be pending in the checkpoint. None is after a clean stop.',
  ],
  flags: {
    to: text('FILE', 'A new file to write, gzipped if its name ends in .gz. Default: stdout'),
    checkpoint: integer('ID', 'Export this retained checkpoint. Default: the newest', 1),
    json: toggle('With --to: print the summary as one line of JSON'),
  },
  examples: ['keyloom export data --to state.jsonl', 'keyloom export backups/monday | grep ada'],
  async run(path, { to, json, checkpoint: id }, terminal) {
    if (json && to === undefined) throw usageError('--json needs --to FILE, since stdout holds the lines without it.');
    const folder = StoredFolder.open(path);
    try {
      const checkpoint = folder.checkpoint(id);
      if (!checkpoint)
        throw new KeyloomError('NO_SUCH_CHECKPOINT', `${path} has no checkpoint yet. Try again after the first.`);
      const totals = new Totals();
      const lines = exportLines(folder, checkpoint, {
        totals,
        onProgress: to === undefined && process.stdout.isTTY ? () => {} : progressOn(terminal),
        warn: (message) => terminal.note(`keyloom: ${message}`),
      });
      if (to === undefined) {
        await terminal.printEach(lines, (line) => line);
        return Status.ok;
      }
      return await interruptibly(terminal, async (signal) => {
        await writeFile(to, lines, signal);
        if (json) await terminal.printJson({ checkpoint: checkpoint.id, ...totals });
        else await terminal.print(`Exported ${totalsText(totals)} of checkpoint ${checkpoint.id} to ${to}.`);
      });
    } finally {
      terminal.clearProgress();
      folder.close();
    }
  },
});

/** The file gets its name only once it is whole and durable. */
async function writeFile(path: string, lines: Iterable<string>, signal: AbortSignal): Promise<void> {
  // It may hold someone's edits.
  if (fs.existsSync(path))
    throw new KeyloomError('EXPORT_FAILED', `${path} exists already. Remove it, or give another name.`);
  const unfinished = join(dirname(path), `.${basename(path)}.${process.pid}.pending`);
  try {
    fs.mkdirSync(dirname(path), { recursive: true });
    const file = fs.createWriteStream('', { fd: fs.openSync(unfinished, 'w'), flush: true });
    const batches = Readable.from(batched(lines), { highWaterMark: 1 });
    await pipeline(path.endsWith('.gz') ? [batches, createGzip(), file] : [batches, file], { signal });
    fs.renameSync(unfinished, path);
  } catch (cause) {
    if (fs.existsSync(unfinished)) fs.rmSync(unfinished);
    if (!(cause as NodeJS.ErrnoException).syscall) throw cause;
    const remedy = 'Choose a folder with free space that this process may write to.';
    throw new KeyloomError('EXPORT_FAILED', `${path} cannot be written: ${messageOf(cause)}. ${remedy}`, { cause });
  }
}

function* batched(lines: Iterable<string>): Iterable<string> {
  let batch = '';
  for (const line of lines) {
    batch += `${printable(line)}\n`;
    if (batch.length < BATCH_CHARS) continue;
    yield batch;
    batch = '';
  }
  yield batch;
}
