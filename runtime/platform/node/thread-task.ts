/** What piscina passes to the one long task of a thread. */
import type { MessagePort } from 'node:worker_threads';
import type { ThreadSetup } from '../../protocol/messages.js';
import type { AppModule } from '../app/app-module.js';

export interface ThreadTask {
  readonly setup: ThreadSetup;
  readonly port: MessagePort;
  readonly module: AppModule;
  readonly maySpin: boolean;
}

/** The `workerData` of a thread. Every copy of this package sees it, a bundled one too. */
export const THREAD_MARK = 'keyloom.thread';

/** Set on the global object of the `keyloom` command, which starts the app itself. */
export const COMMAND_MARK = Symbol.for('keyloom.command');
