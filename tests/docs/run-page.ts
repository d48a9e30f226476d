/**
 * Follows a page of the manual as a reader would, from top to bottom, in an empty project that has the built package.
 *
 * - A `ts` or `js` block is a program. A first line such as `// app.ts` names its file, for later blocks to use. It must
 *   succeed and write nothing to stderr. A `text` block after it is all that it prints.
 * - In a `console` block, each line after `$ ` is a command that must succeed, and the lines below it are what it prints.
 * - An `sh` block installs, works in a clone or never ends, and is not run.
 */
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import ts from 'typescript';
import { expect } from 'vitest';
import { run, runNode } from '../host/run-node.js';
import { type Block, blocksIn } from '../package/examples.js';

const RUN = ['ts', 'js', 'console'];
const SHOWN = ['text', 'json', 'sh'];
const COMPILER_OPTIONS: ts.CompilerOptions = {
  strict: true,
  noUnusedLocals: true,
  skipLibCheck: true,
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.NodeNext,
  lib: ['lib.es2022.d.ts'],
  types: ['node'],
  typeRoots: [resolve('node_modules/@types')],
};

export function hasExamples(page: string): boolean {
  return blocksIn(page).some(({ language }) => !SHOWN.includes(language));
}

export class Project {
  private readonly root = mkdtempSync(join(tmpdir(), 'keyloom-docs-'));
  private readonly bin = join(this.root, 'node_modules/.bin');

  constructor(private readonly pages: readonly string[]) {
    mkdirSync(this.bin, { recursive: true });
    writeFileSync(join(this.root, 'package.json'), '{ "type": "module" }');
    symlinkSync(resolve('.'), join(this.root, 'node_modules/keyloom'));
    symlinkSync(resolve('node_modules/avsc'), join(this.root, 'node_modules/avsc'));
    const commands = {
      keyloom: 'node "$KEYLOOM/dist/runtime/cli/bin.js" "$@"',
      // The real one would look in the registry for a command that it does not find.
      npx: '"$@"',
    };
    for (const [name, line] of Object.entries(commands))
      writeFileSync(join(this.bin, name), `#!/bin/sh\nexec ${line}\n`, { mode: 0o755 });
  }

  /** Writes the programs of all pages, and compiles them together, which is far quicker. Returns the compiler's complaints. */
  compile(): string {
    const files = this.pages.flatMap((page) => {
      mkdirSync(this.folderOf(page), { recursive: true });
      return blocksIn(page).flatMap((block, index) => {
        if (block.language !== 'ts' && block.language !== 'js') return [];
        const path = join(this.folderOf(page), fileOf(block, index));
        writeFileSync(path, block.code);
        return block.language === 'ts' ? [path] : [];
      });
    });
    const program = ts.createProgram(files, COMPILER_OPTIONS);
    program.emit();
    return ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), ts.createCompilerHost(COMPILER_OPTIONS));
  }

  async follow(page: string): Promise<void> {
    const PATH = [this.bin, resolve('node_modules/.bin'), process.env.PATH].join(delimiter);
    const env = { ...process.env, PATH, KEYLOOM: resolve('.') };
    const options = { cwd: this.folderOf(page), env, timeout: 170_000 };
    for (const [index, block] of blocksIn(page).entries()) {
      expect([...RUN, ...SHOWN], `the language of block ${index + 1}`).toContain(block.language);
      if (block.language === 'console') {
        for (const [, command, shown] of block.code.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)) {
          const { code, stdout, stderr } = await run('bash', ['-o', 'pipefail', '-c', command], options);
          expect(code, `${command}\n${stderr}`).toBe(0);
          expect(withoutTimes(stdout), command).toBe(withoutTimes(shown));
        }
      } else if (RUN.includes(block.language)) {
        const file = fileOf(block, index).replace(/\.ts$/, '.js');
        const stdout = block.output ?? expect.any(String);
        expect(await runNode([file], options), file).toEqual({ code: 0, stdout, stderr: '' });
      }
    }
  }

  remove(): void {
    rmSync(this.root, { recursive: true });
  }

  private folderOf(page: string): string {
    return join(this.root, page.replace(/\W/g, '-'));
  }
}

function fileOf({ code, language }: Block, index: number): string {
  return /^\/\/ ([\w.-]+\.[cm]?[jt]s)\n/.exec(code)?.[1] ?? `block-${index + 1}.${language}`;
}

/** A slower machine also takes more checkpoints. */
function withoutTimes(text: string): string {
  return text.replace(/\b(\d+ min )?[\d.]+ m?s\b/g, 'some time').replace(/\bcheckpoint \d+/g, 'some checkpoint');
}
