/** Tells the host from Keyloom's own threads. `isMainThread` cannot: some test runners run the host in a worker. */
import { COMMAND_MARK, THREAD_MARK } from './thread-task.js';

/**
 * False on the threads that Keyloom starts, and under the `keyloom` command. An app's module that calls `start` itself
 * must do so under `if (isHost)`.
 */
export const isHost: boolean = !(THREAD_MARK in globalThis || COMMAND_MARK in globalThis);
