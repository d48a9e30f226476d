/** Runs the built command. */
import type { ExecFileOptions } from 'node:child_process';
import { resolve } from 'node:path';
import { runNode } from '../host/run-node.js';

export const BIN = resolve('dist/runtime/cli/bin.js');

export function keyloom(args: string[], options?: ExecFileOptions) {
  return runNode([BIN, ...args], { maxBuffer: 2 ** 28, ...options });
}
