#!/usr/bin/env node
/** The executable `keyloom`. */
import { COMMAND_MARK } from '../platform/node/thread-task.js';

// Before any other module of the package is evaluated, since `isHost` is a constant.
Object.defineProperty(globalThis, COMMAND_MARK, { value: true });
const { main } = await import('./main.js');
const { Terminal } = await import('./command/terminal.js');

const terminal = new Terminal();
await terminal.exit(await main(process.argv.slice(2), terminal));
