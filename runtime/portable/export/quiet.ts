/** Whether a checkpoint is quiet: no turn, mail or output is pending in it. Editing the state under those would be unsafe. */
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import type { Folder } from '../../checkpoint/folder/folder.js';
import type { Checkpoint, Ledger } from '../../checkpoint/log/format.js';
import { readMail } from '../../checkpoint/log/stored-mail.js';
import { openCodec } from '../../inspect/open-codec.js';
import { isMessage, Kind } from '../../transport/frame.js';

/** Throws if it is not. */
export function checkQuiet(
  folder: Folder,
  checkpoint: Checkpoint,
  ledgers: readonly Ledger[],
  warn: (message: string) => void,
): void {
  const namesByKind = new Map<Kind, Set<string>>();
  const inTurn = new Set<string>();
  let count = 0;
  for (const { kind, name } of readMail(folder, checkpoint, openCodec)) {
    if (kind === Kind.turn) inTurn.add(name);
    else {
      const plainKind = isMessage(kind) || kind === Kind.answer ? Kind.message : kind;
      namesByKind.set(plainKind, (namesByKind.get(plainKind) ?? new Set<string>()).add(name));
      count++;
    }
  }
  const mail = [...namesByKind].map(([kind, names]) => mailText(kind, [...names]));
  const pending =
    count === 0 ? [] : [`${count} ${count === 1 ? 'message' : 'messages'} in flight or in a turn (${mail.join('; ')})`];
  if (inTurn.size > 0) pending.push(`turns that wait in an ask, a step or a retry (of ${named('actor', [...inTurn])})`);
  const sinks = sinksInDoubt(checkpoint, ledgers);
  const output = `output that may not be committed (of ${named('sink', sinks)})`;
  // Format 1 does not record a clean stop. So refusing would refuse every folder of it that has a sink.
  const mayBeStopped = checkpoint.format === 1 && !checkpoint.isForReplies;
  if (sinks.length > 0 && !mayBeStopped) pending.push(output);
  const place = `Checkpoint ${checkpoint.id} in ${folder.path}`;
  if (pending.length > 0) {
    throw new KeyloomError(
      'NOT_QUIET',
      `${place} cannot be exported, because it holds ${pending.join(', and ')}. ` +
        'Run the app on it and stop it cleanly, with stop() or one Ctrl-C, and export its dir. ' +
        'Or export a savepoint() that was taken after settle(), while no input came.' +
        (inTurn.size > 0 ? ' A stop does not wait out the delay of a retry, so first let those turns end.' : ''),
    );
  }
  if (sinks.length === 0) return;
  warn(
    `${place} is from release 0.1.0, which did not record a clean stop. It holds ${output}. ` +
      'The export keeps that, and a start from its import commits whatever is missing.',
  );
}

function mailText(kind: Kind, names: readonly string[]): string {
  if (kind === Kind.deadLetter) return 'dead letters';
  return `${kind === Kind.broadcast ? 'broadcast to' : 'for'} ${named(kind === Kind.record ? 'sink' : 'actor', names)}`;
}

function named(noun: string, names: readonly string[]): string {
  return `${noun}${names.length === 1 ? '' : 's'} ${names.map(show).join(', ')}`;
}

/** A sink that had nothing to prepare gives `undefined`. */
function sinksInDoubt({ isCommitted }: Checkpoint, ledgers: readonly Ledger[]): string[] {
  const prepared = isCommitted ? [] : ledgers.flatMap((ledger) => ledger.prepared);
  return [...new Set(prepared.filter(([, value]) => openCodec.decode(value) !== undefined).map(([sink]) => sink))];
}
