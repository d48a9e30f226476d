/** Keeps the dead letters that nothing consumes under `dir`, exactly once. */
import { resolve } from 'node:path';
import type { Sink } from '../../../actors/sink.js';
import { defineFileSink } from '../../connectors/files/file-sink.js';

export const DEAD_LETTER_FOLDER = 'dead-letters';

export function keepDeadLetters(dir: string): Sink<unknown> {
  // The folder moves with `dir`, so one that is missing was cleared away on purpose.
  const folder = resolve(dir, DEAD_LETTER_FOLDER);
  return defineFileSink({ name: DEAD_LETTER_FOLDER, folder, format: 'jsonl', onOtherFolder: 'warn' });
}
