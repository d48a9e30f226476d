/** Drives a connector as the runtime does, with no runtime. */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll } from 'vitest';
import { fileSource } from '../../../runtime/connectors/files/file-source.js';

const root = mkdtempSync(join(tmpdir(), 'keyloom-files-'));
afterAll(() => rmSync(root, { recursive: true, force: true }));

export const newFolder = () => mkdtempSync(join(root, 'f'));

export function save(name, content, folder = newFolder()) {
  const path = join(folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return path;
}

export const dataset = (name) => join(import.meta.dirname, '../../../node_modules/vega-datasets/data', name);

/** Reads every split to its end, from `positions` if it has one there, and leaves the last positions in it. */
export async function readAll(paths, options = {}, positions = new Map()) {
  const { definition } = fileSource('test', paths, options);
  const { signal } = new AbortController();
  const records = [];
  const dead = [];
  const context = { signal, deadLetter: (record, error) => dead.push({ record, message: error.message }) };
  for (const split of await definition.splits({ signal })) {
    for await (const batch of definition.read(split, positions.get(split), context)) {
      for (const record of batch.records) records.push(record);
      positions.set(split, structuredClone(batch.position));
    }
  }
  return { records, dead, positions };
}

export const read = async (name, content, options = {}) => (await readAll(save(name, content), options)).records;

/** The error that reading ends with, as `CODE: message`. */
export const failure = (reading) =>
  reading.then(
    (result) =>
      `no error, but ${JSON.stringify(result, (_, value) => (typeof value === 'bigint' ? `${value}n` : value))}`,
    (error) => `${error.code}: ${error.message}`,
  );
