/** Whether a checkpoint is quiet: no turn, mail or output is pending in it. Editing the state under those would be unsafe. */
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import type { Folder } from '../../checkpoint/folder/folder.js';
import type { Checkpoint, Ledger } from '../../checkpoint/log/format.js';
import { readMail, type StoredMail } from '../../checkpoint/log/stored-mail.js';
import { openCodec } from '../../inspect/open-codec.js';
import { Kind } from '../../transport/frame.js';

/** Throws if it is not. */
export function checkQuiet(
  folder: Folder,
  checkpoint: Checkpoint,
  ledgers: readonly Ledger[],
  warn: (message: string) => void,
): void {
  const counts = new Map<string, number>();
  for (const mail of readMail(folder, checkpoint, openCodec))
    counts.set(whatIs(mail), (counts.get(whatIs(mail)) ?? 0) + 1);
  const pending = [...counts].map(([what, count]) => `${what} (${count})`);
  const output = sinksInDoubt(checkpoint, ledgers).map(
    (sink) => `output that sink ${show(sink)} may not have committed`,
  );
  // Format 1 does not record a clean stop. So refusing would refuse every folder of it that has a sink.
  const mayBeStopped = checkpoint.format === 1 && !checkpoint.isForReplies;
  if (!mayBeStopped) pending.push(...output);
  const place = `Checkpoint ${checkpoint.id} in ${folder.path}`;
  if (pending.length > 0) {
    throw new KeyloomError(
      'NOT_QUIET',
      `${place} cannot be exported, because work is pending in it: ${pending.join(', ')}. ` +
        'Run the app on it and stop it cleanly, with stop() or one Ctrl-C, and export its dir. ' +
        'Or export a savepoint() that was taken after settle(), while no input came.',
    );
  }
  if (output.length === 0) return;
  warn(
    `${place} is from release 0.1.0, which did not record a clean stop. It holds ${output.join(', and ')}. ` +
      'The export keeps that, and a start from its import commits whatever is missing.',
  );
}

function whatIs({ kind, name }: StoredMail): string {
  if (kind === Kind.deadLetter) return 'dead letters on their way';
  if (kind === Kind.record) return `records for sink ${show(name)}`;
  return `${kind === Kind.broadcast ? 'broadcasts' : 'messages or turns'} of actor ${show(name)}`;
}

/** A sink that had nothing to prepare gives `undefined`. */
function sinksInDoubt({ isCommitted }: Checkpoint, ledgers: readonly Ledger[]): string[] {
  const prepared = isCommitted ? [] : ledgers.flatMap((ledger) => ledger.prepared);
  return [...new Set(prepared.filter(([, value]) => openCodec.decode(value) !== undefined).map(([sink]) => sink))];
}
