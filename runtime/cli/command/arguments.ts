/** Reads a command's arguments. Node splits them into tokens, and every check is ours, for the sake of its message. */
import { parseArgs } from 'node:util';
import { show } from '../../../actors/checks/errors.js';
import { didYouMean } from '../text/suggestion.js';
import type { Command } from './command.js';
import { usageError } from './exit-status.js';
import { flagOf, type Flags, type FlagValues } from './flags.js';

export function readArguments(
  args: readonly string[],
  command: Command,
): { operand: string; flags: FlagValues<Flags> } {
  const names = new Map(Object.keys(command.flags).map((name) => [flagOf(name), name]));
  const options = Object.fromEntries(
    [...names].map(
      ([flag, name]) => [flag.slice(2), { type: command.flags[name].value ? 'string' : 'boolean' }] as const,
    ),
  );
  const { tokens, positionals } = parseArgs({ args: [...args], options, strict: false, tokens: true });
  const flags: Record<string, unknown> = {};
  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    const name = names.get(token.rawName);
    if (name === undefined) {
      // Node takes -threads for seven flags of one letter.
      const typed = args[token.index].split('=')[0];
      throw usageError(
        `keyloom ${command.name} has no flag ${typed}.${didYouMean(typed, [...names.keys(), '--help'])}`,
      );
    }
    checkValue(token, command.flags[name].value);
    flags[name] = command.flags[name].read(token.value ?? '', token.rawName, flags[name]);
  }
  return { operand: operandOf(positionals, command), flags };
}

export function asksForHelp(args: readonly string[]): boolean {
  const flags = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
  return flags.includes('--help') || flags.includes('-h');
}

function checkValue(
  { rawName, value, inlineValue }: { rawName: string; value?: string; inlineValue?: boolean },
  wanted: string | undefined,
): void {
  if (wanted === undefined) {
    if (value !== undefined) throw usageError(`${rawName} takes no value. Give it alone, or leave it out.`);
  } else if (value === undefined) {
    throw usageError(`${rawName} needs a value: ${rawName} ${wanted}.`);
  } else if (!inlineValue && value.startsWith('--')) {
    throw usageError(
      `${rawName} needs a value: ${rawName} ${wanted}. If ${value} is meant, write ${rawName}=${value}.`,
    );
  }
}

function operandOf([operand, extra]: readonly string[], { name, operand: [label, meaning] }: Command): string {
  if (!operand) throw usageError(`keyloom ${name} needs ${label}, ${meaning}.`);
  if (extra === undefined) return operand;
  throw usageError(`keyloom ${name} takes one ${label}, but was given ${show(operand)} and ${show(extra)}.`);
}
