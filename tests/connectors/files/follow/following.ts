/** Follows files as the runtime does, with no runtime, and changes them as loggers and their rotation do. */
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { vi } from 'vitest';
import { fileSource } from '../../../../runtime/connectors/files/file-source.js';

export const lines = (...numbers) => numbers.map((n) => `{"n":${n}}\n`).join('');
export const range = (from, to) => Array.from({ length: to - from + 1 }, (_, i) => from + i);
export const until = (condition, timeout = 20_000) => vi.waitUntil(condition, { interval: 2, timeout });

export function gzip(path, to = `${path}.gz`) {
  writeFileSync(to, gzipSync(readFileSync(path)));
  rmSync(path);
}

/** `after` waits for a count of records and gives their numbers, or the code of an error. */
export function follow(paths, restored = new Map(), options = { columns: { n: 'number' } }, storedAtMs = undefined) {
  const { definition } = fileSource('test', paths, { follow: true, ...options });
  const stopping = new AbortController();
  const { signal } = stopping;
  const positions = new Map(restored);
  const state = { records: [], numbers: [], splits: undefined, error: undefined, positions, inquiries: 0 };
  const fail = (error) => void (state.error ??= error);
  const readers = [];
  async function read(split) {
    const context = { signal, deadLetter: (_, error) => fail(error) };
    for await (const { records, position } of definition.read(split, structuredClone(positions.get(split)), context)) {
      if (signal.aborted) return;
      for (const record of records) {
        state.records.push(record);
        state.numbers.push(record.n);
      }
      positions.set(split, structuredClone(position));
    }
  }
  async function currentPositions() {
    state.inquiries++;
    return new Map(positions);
  }
  async function watch() {
    for await (const found of definition.splits({ signal, positions: restored, currentPositions, storedAtMs })) {
      state.splits ??= [];
      for (const { split, position, forget } of found.map((each) => (each.split.call ? { split: each } : each))) {
        if (forget) positions.delete(split);
        else {
          positions.set(split, position ?? positions.get(split));
          state.splits.push(split);
          readers.push(read(split).catch(fail));
        }
      }
    }
  }
  const watching = watch().catch(fail);
  const stop = async () => {
    stopping.abort();
    await watching;
    await Promise.all(readers);
  };
  const after = async (count) => {
    await until(() => state.error || state.numbers.length >= count);
    return state.error ? state.error.code : state.numbers;
  };
  /** Waits until the entries of the log at `path` meet a condition. */
  const knows = (path, condition = () => true) =>
    until(() => state.error || (positions.get(path)?.phase === 'following' && condition(positions.get(path))));
  /** Waits until the host has judged every file that is there now. */
  const hasJudged = async () => {
    const { inquiries, splits } = state;
    const count = splits.length;
    await until(() => state.error || state.inquiries >= inquiries + 3 || splits.length > count);
  };
  return Object.assign(state, { stop, after, knows, hasJudged, [Symbol.asyncDispose]: stop });
}
