/** Picks the command, reads its arguments, runs it, and turns the outcome into an exit status. */
import { createRequire } from 'node:module';
import { show } from '../../actors/checks/errors.js';
import { asksForHelp, readArguments } from './command/arguments.js';
import type { Command } from './command/command.js';
import { Status, usageError } from './command/exit-status.js';
import { describeFailure, isUsageError } from './command/failure.js';
import { commandHelp, generalHelp } from './command/help.js';
import type { Terminal } from './command/terminal.js';
import { didYouMean } from './text/suggestion.js';

/** Each is imported when it is needed, so that none waits for the modules of the others. */
const COMMANDS: Record<string, () => Promise<Command>> = {
  run: async () => (await import('./run/run.js')).run,
  inspect: async () => (await import('./inspect/inspect.js')).inspect,
  export: async () => (await import('./portable/export.js')).exportCommand,
  import: async () => (await import('./portable/import.js')).importCommand,
  load: async () => (await import('./load/load.js')).load,
};

export async function main([name, ...rest]: readonly string[], terminal: Terminal): Promise<number> {
  try {
    if (name === undefined) {
      terminal.note(await helpOfAll());
      return Status.usage;
    }
    if (name === '--version' || name === '-v') await terminal.print(version());
    else if (name === '--help' || name === '-h' || name === 'help') await terminal.print(await helpOn(rest[0]));
    else if (asksForHelp(rest)) await terminal.print(await helpOn(name));
    else {
      const command = await find(name);
      const { operand, flags } = readArguments(rest, command);
      return await command.run(operand, flags, terminal);
    }
    return Status.ok;
  } catch (error) {
    terminal.note(describeFailure(error));
    if (!isUsageError(error)) return Status.failed;
    terminal.note(`See keyloom ${Object.hasOwn(COMMANDS, name) ? `${name} ` : ''}--help.`);
    return Status.usage;
  }
}

function find(name: string): Promise<Command> {
  if (Object.hasOwn(COMMANDS, name)) return COMMANDS[name]();
  const names = Object.keys(COMMANDS);
  const hint = /\.[cm]?[jt]sx?$/.test(name)
    ? ` Did you mean keyloom run ${name}?`
    : didYouMean(name, [...names, '--help', '--version']) || ` It comes first, and is one of: ${names.join(', ')}.`;
  throw usageError(`There is no command ${show(name)}.${hint}`);
}

async function helpOn(name: string | undefined): Promise<string> {
  return name === undefined ? helpOfAll() : commandHelp(await find(name));
}

async function helpOfAll(): Promise<string> {
  return generalHelp(await Promise.all(Object.values(COMMANDS).map((load) => load())));
}

function version(): string {
  return (createRequire(import.meta.url)('keyloom/package.json') as { version: string }).version;
}
