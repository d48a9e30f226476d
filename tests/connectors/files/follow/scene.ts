/** A folder with a followed source on it, for tests that change files between its runs. */
import * as fs from 'node:fs';
import { join } from 'node:path';
import { newFolder } from '../drive.js';
import { follow } from './following.js';

/** A folder, and a source on it that is stopped and started. `seen` waits for a count of records over all its runs. */
export function scene(pattern, options = undefined) {
  const folder = newFolder();
  const at = (name) => join(folder, name);
  const earlier = [];
  const it = {
    at,
    source: undefined,
    add: (name, text) => fs.appendFileSync(at(name), text),
    move: (from, to) => fs.renameSync(at(from), at(to)),
    copy: (from, to) => fs.copyFileSync(at(from), at(to)),
    empty: (name) => fs.truncateSync(at(name)),
    start() {
      earlier.push(...(it.source?.numbers ?? []));
      it.source = follow(at(pattern), it.source?.positions, options);
    },
    stop: () => it.source.stop(),
    async seen(count) {
      const numbers = await it.source.after(count - earlier.length);
      return Array.isArray(numbers) ? [...earlier, ...numbers] : `${numbers}: ${it.source.error.message}`;
    },
    knows: (name, condition = undefined) => it.source.knows(at(name), condition),
    [Symbol.asyncDispose]: () => it.stop(),
  };
  return it;
}

export const isEmptied = ({ open }) => open.at(-1).length === 0;
