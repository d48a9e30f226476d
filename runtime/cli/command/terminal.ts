/** The two output streams of the command: results go to stdout, and everything else to stderr. */
import { once } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { printable, printableLines } from '../../../actors/checks/printable.js';
import { jsonText } from '../../inspect/value-json.js';
import { Status } from './exit-status.js';

/** What a shell reports for a program that SIGPIPE has ended. */
const BROKEN_PIPE = 141;
const BATCH_CHARS = 2 ** 16;
const ERASE_LINE = '\r\x1b[2K';
const UP = '\x1b[A';
/** Without wrapping each line takes one row, however wide its characters are. */
const [WRAP_OFF, WRAP_ON] = ['\x1b[?7l', '\x1b[?7h'];

export class Terminal {
  /** Whether someone watches stderr, so that `showProgress` draws. */
  readonly isLive: boolean = process.stderr.isTTY === true && process.env.TERM !== 'dumb';
  /** The exit status if stdout is closed early, as by `| head`. A command that only lists things sets it to 0. */
  closedPipeStatus: number = BROKEN_PIPE;
  private readonly draw = process.stderr.write.bind(process.stderr);
  private progressRows = 0;
  private isMidLine = false;

  constructor() {
    process.stdout.on('error', (error: NodeJS.ErrnoException) => {
      if (error.code !== 'EPIPE') this.note(`keyloom: The output cannot be written: ${error.message}.`);
      process.exit(error.code === 'EPIPE' ? this.closedPipeStatus : Status.failed);
    });
    // Nothing depends on stderr, and there is nowhere else to complain.
    process.stderr.on('error', () => {});
    process.on('exit', () => this.clearProgress());
    if (this.isLive) for (const stream of [process.stdout, process.stderr]) this.yieldTo(stream);
  }

  /** Writes lines of a result, with control characters escaped. It resolves when there is room for more. */
  async print(lines: string): Promise<void> {
    if (!process.stdout.write(`${printableLines(lines)}\n`)) await once(process.stdout, 'drain');
  }

  /** Writes one line for each item, and takes items no faster than stdout is read. */
  async printEach<T>(items: Iterable<T>, lineOf: (item: T) => string): Promise<void> {
    let text = '';
    try {
      for (const item of items) {
        text += `${printable(lineOf(item))}\n`;
        if (text.length < BATCH_CHARS) continue;
        await (process.stdout.write(text) ? setImmediate() : once(process.stdout, 'drain'));
        text = '';
      }
    } finally {
      process.stdout.write(text);
    }
  }

  /** Writes a result as one line of JSON. */
  printJson(result: unknown): Promise<void> {
    return this.print(jsonText(result));
  }

  /** Writes lines to stderr, with control characters escaped. */
  note(lines: string): void {
    process.stderr.write(`${printableLines(lines)}\n`);
  }

  /** Replaces the progress shown last. Any other output erases it, until the next call. Without a terminal it does nothing. */
  showProgress(lines: readonly string[]): void {
    if (!this.isLive || this.isMidLine) return;
    const shown = lines.slice(0, Math.max(1, (process.stderr.rows || 24) - 1)).map(printable);
    this.draw(`${this.eraser()}${WRAP_OFF}${shown.map((line) => `${line}\n`).join('')}${WRAP_ON}`);
    this.progressRows = shown.length;
  }

  clearProgress(): void {
    if (this.progressRows > 0) this.draw(this.eraser());
    this.progressRows = 0;
  }

  /** Ends the process once all output is written, whatever timers or sockets the user's module has left open. */
  async exit(status: number): Promise<never> {
    for (const stream of [process.stdout, process.stderr]) await new Promise((resolve) => stream.write('', resolve));
    process.exit(status);
  }

  /** The cursor rests on the row below the progress. That row may hold the `^C` of a Ctrl-C. */
  private eraser(): string {
    return this.progressRows === 0 ? '' : ERASE_LINE + (UP + ERASE_LINE).repeat(this.progressRows);
  }

  /** The app's own output, that of its threads too, passes through these streams and must not land in the progress. */
  private yieldTo(stream: NodeJS.WriteStream): void {
    if (!stream.isTTY) return;
    const write = stream.write.bind(stream) as (chunk: string | Uint8Array, ...rest: unknown[]) => boolean;
    stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
      this.clearProgress();
      if (chunk.length > 0) this.isMidLine = chunk.at(-1) !== (typeof chunk === 'string' ? '\n' : 0x0a);
      return write(chunk, ...rest);
    };
  }
}
