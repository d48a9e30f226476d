/** What a command of `keyloom` is made of. */
import type { Flags, FlagValues } from './flags.js';
import type { Terminal } from './terminal.js';

export interface Command<F extends Flags = Flags> {
  readonly name: string;
  /** One line, for the list of commands. */
  readonly summary: string;
  /** What its one positional argument is called in the help, and what it is: `['APP', 'the module of an app']`. */
  readonly operand: readonly [name: string, meaning: string];
  /** Paragraphs, which the help wraps. */
  readonly description: readonly string[];
  readonly flags: F;
  /** Whole command lines. The first also stands in the list of commands. */
  readonly examples: readonly string[];
  /** Resolves to the exit status. What it throws is printed, and is a failure. The process exits afterwards. */
  run(operand: string, flags: FlagValues<F>, terminal: Terminal): Promise<number>;
}

/** Infers the types of the flags' values for `run`. */
export function defineCommand<F extends Flags>(command: Command<F>): Command {
  return command;
}
