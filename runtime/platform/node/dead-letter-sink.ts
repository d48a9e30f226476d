/** Keeps the dead letters that nothing consumes under `dir`, exactly once. */
import { join } from 'node:path';
import type { Sink } from '../../../actors/sink.js';
import { fileSink } from '../../connectors/files/file-sink.js';

export const DEAD_LETTER_FOLDER = 'dead-letters';

export function keepDeadLetters(dir: string): Sink<unknown> {
  return fileSink(DEAD_LETTER_FOLDER, join(dir, DEAD_LETTER_FOLDER));
}
