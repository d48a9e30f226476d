/** The one broker and the one Java client of a test process. Both end with it. */
import { cpSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { Broker } from './broker.js';
import { Oracle } from './oracle.js';

export const broker = await Broker.start({ isSecure: true });
export const oracle = new Oracle(broker.address);

export function newFolder() {
  return mkdtempSync(join(broker.folder, 'dir-'));
}

/** The checkpoints of a system that is idle, as a crash would leave them. */
export function copyOf(dir: string) {
  const copy = newFolder();
  cpSync(dir, copy, { recursive: true, filter: (path) => path === dir || /\.(log|seg)$/.test(path) });
  return copy;
}
