/** Lets a command that writes files remove them when SIGINT or SIGTERM comes. */
import { constants } from 'node:os';
import { Status } from '../command/exit-status.js';
import type { Terminal } from '../command/terminal.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** Resolves to the exit status. `work` must clean up and reject soon after its signal is aborted. */
export async function interruptibly(terminal: Terminal, work: (signal: AbortSignal) => Promise<void>): Promise<number> {
  const abort = new AbortController();
  let status: number = Status.ok;
  const onSignal = (signal: NodeJS.Signals): void => {
    status = 128 + constants.signals[signal];
    abort.abort();
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  try {
    await work(abort.signal);
    return Status.ok;
  } catch (error) {
    if (!abort.signal.aborted) throw error;
    terminal.note('keyloom: Interrupted. Nothing was written.');
    return status;
  } finally {
    for (const signal of SIGNALS) process.off(signal, onSignal);
    terminal.clearProgress();
  }
}
