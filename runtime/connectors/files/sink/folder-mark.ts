/**
 * The empty hidden file by which a sink knows its folder again. Others may move published files away, so a file that is
 * missing proves nothing by itself. The mark is all in the name: threads that race leave one each, and any of them serves.
 */
import { randomBytes } from 'node:crypto';
import { access, readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

const PREFIX = '.keyloom-folder-';

export class FolderMark {
  private name: string | undefined;

  constructor(private readonly folder: string) {}

  /** The name of a mark that the folder holds now. It is durable once the folder is synced. */
  async ensure(): Promise<string> {
    if (this.name && (await exists(join(this.folder, this.name)))) return this.name;
    const found = (await readdir(this.folder)).find((name) => name.startsWith(PREFIX));
    const name = found ?? PREFIX + randomBytes(8).toString('hex');
    if (!found) await writeFile(join(this.folder, name), '');
    return (this.name = name);
  }
}

export function exists(path: string): Promise<boolean> {
  return access(path).then(
    () => true,
    (error: NodeJS.ErrnoException) => (error.code === 'ENOENT' ? false : Promise.reject(error)),
  );
}
