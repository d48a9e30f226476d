/** `keyloom inspect`: shows what a state folder or a savepoint holds. */
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import { appActors } from '../../checkpoint/log/catalog.js';
import type { Checkpoint } from '../../checkpoint/log/format.js';
import { keptDeadLetters } from '../../inspect/dead-letters.js';
import { findKey, scanKeys } from '../../inspect/key-scan.js';
import { mailFor, viewOf } from '../../inspect/key-view.js';
import { overviewOf } from '../../inspect/overview.js';
import { callsFor } from '../../inspect/remembered.js';
import { StoredFolder } from '../../inspect/stored-folder.js';
import { threadStatesOf, threadViewOf } from '../../inspect/thread-parts.js';
import { jsonText } from '../../inspect/value-json.js';
import { verify } from '../../inspect/verify.js';
import { defineCommand } from '../command/command.js';
import { Status, usageError } from '../command/exit-status.js';
import { type Flag, flagOf, type FlagValues, integer, text, toggle } from '../command/flags.js';
import { progressOn } from '../command/progress.js';
import type { Terminal } from '../command/terminal.js';
import { didYouMean } from '../text/suggestion.js';
import { deadLetterLine, keyLine, keyText, valueText } from './key-text.js';
import { overviewText, verdictText } from './overview-text.js';

/** The empty string is a key like any other. */
const key: Flag<string> = { value: 'KEY', help: 'With --actor: show only this key, in full', read: (given) => given };

const FLAGS = {
  actor: text('NAME', 'Print each key of this actor with its state and timers, one a line'),
  key,
  perThread: toggle("With --actor: print each thread's operator and broadcast state instead"),
  deadLetters: toggle('Print the kept dead letters, one a line'),
  verify: toggle('Check every checksum of every retained checkpoint. Damage gives the status 1'),
  checkpoint: integer('ID', 'Read this retained checkpoint. Default: the newest', 1),
  json: toggle('Print JSON, one value a line'),
};
type Given = FlagValues<typeof FLAGS>;

export const inspect = defineCommand({
  name: 'inspect',
  summary: 'Show what a state folder or a savepoint holds',
  operand: ['DIR', 'a state folder or a savepoint'],
  description: [
    'Lists the checkpoints in DIR, and the actors, states, sizes, timers and source positions of the newest, with the dead letters that were kept. It needs no app, changes nothing, and works while a system runs on DIR.',
  ],
  flags: FLAGS,
  examples: [
    'keyloom inspect data --actor account --key ada',
    'keyloom inspect data',
    'keyloom inspect data --actor account --json > accounts.jsonl',
    'keyloom inspect backups/monday --verify',
  ],
  async run(path, flags, terminal) {
    checkTogether(flags);
    const folder = StoredFolder.open(path);
    try {
      if (flags.verify) return await printVerdict(folder, flags, terminal);
      terminal.closedPipeStatus = Status.ok;
      await printContents(folder, flags, terminal);
      return Status.ok;
    } catch (cause) {
      if ((cause as KeyloomError).code !== 'CHECKPOINT_DAMAGED') throw cause;
      const remedy = 'With --verify this command says which checkpoints are whole, and with --checkpoint it reads one.';
      throw new KeyloomError('CHECKPOINT_DAMAGED', `${(cause as Error).message} ${remedy}`, { cause });
    } finally {
      terminal.clearProgress();
      folder.close();
    }
  },
});

function checkTogether(flags: Given): void {
  const exclusive = [
    ['verify', 'actor', 'deadLetters'],
    ['verify', 'checkpoint'],
    ['key', 'perThread'],
  ] as const;
  for (const names of exclusive) {
    const [first, second] = names.filter((name) => flags[name] !== undefined).map(flagOf);
    if (second) throw usageError(`${first} and ${second} do not go together. Give one of them.`);
  }
  if (flags.actor === undefined && (flags.key !== undefined || flags.perThread))
    throw usageError(`${flags.perThread ? '--per-thread' : '--key'} needs --actor NAME.`);
}

async function printVerdict(folder: StoredFolder, { json }: Given, terminal: Terminal): Promise<number> {
  const verdict = verify(folder, progressOn(terminal));
  await terminal.print(json ? jsonText(verdict) : verdictText(verdict));
  if (verdict.ok) return Status.ok;
  const whole = verdict.checkpoints.findLast(({ isWhole }) => isWhole);
  const remedy = verdict.checkpoints.every(({ isWhole }) => isWhole)
    ? 'Every checkpoint can still be restored, and the next start writes the commit log anew. Check the disk.'
    : whole
      ? `To go on from the newest whole checkpoint, run the app with --restore-from ${whole.id}.`
      : 'No retained checkpoint is whole. Restore the folder from a backup, or start from a savepoint in a new dir.';
  terminal.note(`keyloom: ${folder.path} is damaged. ${remedy}`);
  return Status.failed;
}

function printContents(folder: StoredFolder, flags: Given, terminal: Terminal): Promise<void> {
  const checkpoint = folder.checkpoint(flags.checkpoint);
  const warn = (message: string): void => terminal.note(`keyloom: ${message}`);
  if (flags.actor !== undefined) {
    if (checkpoint) return printActor(folder, checkpoint, flags, terminal);
    throw new KeyloomError('NO_SUCH_CHECKPOINT', `${folder.path} has no checkpoint yet. Try again after the first.`);
  }
  if (flags.deadLetters)
    return terminal.printEach(keptDeadLetters(folder, checkpoint, warn), flags.json ? JSON.stringify : deadLetterLine);
  const overview = overviewOf(folder, checkpoint, { onProgress: progressOn(terminal), warn });
  return terminal.print(flags.json ? jsonText(overview) : overviewText(folder.path, overview));
}

function printActor(folder: StoredFolder, checkpoint: Checkpoint, flags: Given, terminal: Terminal): Promise<void> {
  const place = placeOf(flags.actor!, checkpoint);
  const actor = checkpoint.catalog[place];
  if (flags.perThread) {
    const views = threadStatesOf(folder, checkpoint).map((all, thread) => ({
      thread,
      state: threadViewOf(all, actor),
    }));
    return terminal.printEach(
      views,
      flags.json ? jsonText : (view) => `thread ${view.thread}  ${valueText(view.state)}`,
    );
  }
  if (flags.key !== undefined) {
    const view = viewOf(findKey(folder, checkpoint, place, flags.key), actor);
    const inFlight = mailFor(folder, checkpoint, actor.name, flags.key);
    const whole = { ...view, inFlight, ...callsFor(folder, checkpoint, actor.name, flags.key) };
    return terminal.print(flags.json ? jsonText(whole) : keyText(whole, actor, checkpoint.id));
  }
  const onProgress = process.stdout.isTTY ? undefined : progressOn(terminal);
  const keys = scanKeys(folder, checkpoint, { actor: place, keepsValues: true, onProgress });
  return terminal.printEach(keys, (found) => (flags.json ? jsonText : keyLine)(viewOf(found, actor)));
}

function placeOf(actor: string, { id, catalog }: Checkpoint): number {
  const names = appActors(catalog).map(({ name }) => name);
  if (names.includes(actor)) return catalog.findIndex(({ name }) => name === actor);
  const hint = didYouMean(actor, names) || ` It has: ${names.map(show).join(', ') || 'none'}.`;
  throw new KeyloomError('UNKNOWN_ACTOR', `Checkpoint ${id} has no actor ${show(actor)}.${hint}`);
}
