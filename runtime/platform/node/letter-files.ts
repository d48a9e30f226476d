/** Takes lines out of the files under `dead-letters/`. Each file is replaced in one step, so a crash loses none. */
import { createReadStream, existsSync } from 'node:fs';
import { open, readdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import type { DeadLetter } from '../../../actors/output.js';
import { DiskFolder } from '../../checkpoint/folder/disk-folder.js';
import { parsePartName } from '../../connectors/files/sink/part-names.js';
import type { LetterFiles } from '../platform.js';
import { DEAD_LETTER_FOLDER } from './dead-letter-sink.js';

const DRAFT = '.erasing';

type Test = (letter: Partial<DeadLetter>) => boolean;

export class DiskLetterFiles implements LetterFiles {
  private readonly path: string;

  constructor(dir: string) {
    this.path = join(dir, DEAD_LETTER_FOLDER);
  }

  exist(): boolean {
    return existsSync(this.path);
  }

  async erase(isErased: Test): Promise<void> {
    const { path } = this;
    if (!this.exist()) return;
    try {
      await rm(join(path, DRAFT), { force: true });
      for (const name of await readdir(path)) {
        if (parsePartName(name)?.pending === false)
          await this.eraseIn(join(path, name), isErased).catch(unlessMovedAway);
      }
      await new DiskFolder(path).sync();
    } catch (cause) {
      const message = `Deleted dead letters could not be taken out of ${path}: ${messageOf(cause)}. Mend that, and call compact() again.`;
      throw new KeyloomError('COMPACT_FAILED', message, { cause });
    }
  }

  private async eraseIn(file: string, isErased: Test): Promise<void> {
    const stays = (line: string): boolean => !isErased(parse(line));
    let isTouched = false;
    for await (const lines of linesOf(file)) if ((isTouched = !lines.every(stays))) break;
    if (!isTouched) return;

    const draftPath = join(this.path, DRAFT);
    const draft = await open(draftPath, 'w');
    try {
      for await (const lines of linesOf(file)) await draft.writeFile(lines.filter(stays).join(''));
      await draft.sync();
      const { size } = await draft.stat();
      await draft.close();
      await (size === 0 ? rm(file) : rename(draftPath, file));
    } finally {
      await draft.close();
      await rm(draftPath, { force: true });
    }
  }
}

/** Some at a time, each with its line feed. */
async function* linesOf(file: string): AsyncIterable<string[]> {
  let rest = '';
  for await (const text of createReadStream(file, 'utf8') as AsyncIterable<string>) {
    const lines = text.split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop()!;
    yield lines.map((line) => `${line}\n`);
  }
  if (rest !== '') yield [rest];
}

/** A line that is no letter stays. */
function parse(line: string): Partial<DeadLetter> {
  try {
    return (JSON.parse(line) as Partial<DeadLetter> | null) ?? {};
  } catch {
    return {};
  }
}

function unlessMovedAway(error: NodeJS.ErrnoException): void {
  if (error.code !== 'ENOENT') throw error;
}
