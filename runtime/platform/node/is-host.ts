/**
 * Tells the host from Keyloom's own threads. `isMainThread` cannot: some test runners run the host in a worker.
 * It goes by what is there before any code runs, since a file under `--import` may load this one first.
 */
import { realpathSync } from 'node:fs';
import { isMainThread, workerData } from 'node:worker_threads';
import { COMMAND_MARK, THREAD_MARK } from './thread-task.js';

export const isThread: boolean = workerData === THREAD_MARK;

/**
 * False on the threads that Keyloom starts, and under the `keyloom` command. An app's module that calls `start` itself
 * must do so under `if (isHost)`.
 */
export const isHost: boolean = !isThread && !isCommand();

function isCommand(): boolean {
  if (COMMAND_MARK in globalThis) return true;
  try {
    return isMainThread && realpathSync(process.argv[1]) === realpathSync(new URL('../../cli/bin.js', import.meta.url));
  } catch {
    // Node runs no file, or this one is part of a bundle.
    return false;
  }
}
