/** The texts of `--help`, made from what the commands declare. */
import type { Command } from './command.js';
import { flagOf } from './flags.js';

const WIDTH = 100;

export function generalHelp(commands: readonly Command[]): string {
  return [
    'Usage: keyloom COMMAND [flags]',
    section('Commands', columns(commands.map(({ name, operand, summary }) => [`${name} ${operand[0]}`, summary]))),
    section(
      'Flags',
      columns([
        ['-h, --help', "Print this, or after a command, that command's help"],
        ['-v, --version', 'Print the version'],
      ]),
    ),
    section(
      'Examples',
      commands.map(({ examples }) => examples[0]),
    ),
    'The exit status is 0 on success, 1 on failure, and 2 for a wrong command line.',
  ].join('\n\n');
}

export function commandHelp({ name, operand, description, flags, examples }: Command): string {
  const rows = Object.entries(flags).map(([flag, { value, help }]) => [`${flagOf(flag)} ${value ?? ''}`, help]);
  return [
    `Usage: keyloom ${name} ${operand[0]} [flags]`,
    ...description.map((paragraph) => wrap(paragraph, WIDTH).join('\n')),
    section('Flags', columns([...rows, ['-h, --help', 'Print this']])),
    section('Examples', examples),
  ].join('\n\n');
}

function section(title: string, lines: readonly string[]): string {
  return [`${title}:`, ...lines.map((line) => `  ${line}`)].join('\n');
}

function columns(rows: readonly string[][]): string[] {
  const indent = Math.max(...rows.map(([term]) => term.length)) + 2;
  return rows.flatMap(([term, meaning]) =>
    wrap(meaning, WIDTH - 2 - indent).map((line, index) => (index === 0 ? term : '').padEnd(indent) + line),
  );
}

function wrap(paragraph: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of paragraph.split(' ')) {
    if (lines.length > 0 && lines.at(-1)!.length + 1 + word.length <= width) lines[lines.length - 1] += ` ${word}`;
    else lines.push(word);
  }
  return lines;
}
