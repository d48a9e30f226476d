/** Exports and imports through the command. */
import { existsSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect } from 'vitest';
import { newFolder } from '../checkpoint/drive.js';
import { inProcess } from '../cli/in-process.js';

export const SHOP = resolve('tests/portable/apps/shop.js');

export async function exported(dir: string, ...flags: string[]): Promise<string> {
  const { code, stdout, stderr } = await inProcess(['export', dir, ...flags]);
  expect(code, stderr).toBe(0);
  return stdout;
}

/** Gives the path of the savepoint. */
export async function imported(content: string | Buffer, ...flags: string[]): Promise<string> {
  const { code, stderr, to } = await tryImport(content, ...flags);
  expect(code, stderr).toBe(0);
  return to;
}

/** Gives what the command says, once it is seen to have failed and to have left nothing. */
export async function refused(content: string | Buffer, ...flags: string[]): Promise<string> {
  const { code, stderr, to } = await tryImport(content, ...flags);
  expect([code, existsSync(join(to, '..'))], stderr).toEqual([1, false]);
  return stderr;
}

export async function tryImport(content: string | Buffer, ...flags: string[]) {
  const folder = newFolder();
  const [file, to] = [join(folder, 'state.jsonl'), join(folder, 'new', 'savepoint')];
  writeFileSync(file, content);
  return { ...(await inProcess(['import', file, '--to', to, ...flags])), to };
}

export const keyLinesOf = (text: string) => text.split('\n').filter((line) => line.startsWith('{"actor"'));

export async function scanned(system, actor): Promise<Map<string, unknown>> {
  const states = new Map();
  for await (const [key, state] of system.scan(actor)) states.set(key, state);
  return states;
}
