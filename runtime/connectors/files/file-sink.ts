/** The sink that writes records to files, which appear only when their checkpoint is durable. */
import { resolve } from 'node:path';
import { show } from '../../../actors/checks/errors.js';
import { checkChoice, checkName, checkOptions } from '../../../actors/checks/options.js';
import { defineSink, type Sink } from '../../../actors/sink.js';
import { type FileSinkSettings, FileWriter, type PreparedFiles } from './sink/file-writer.js';

/** Exactly once: `*.jsonl` (default) or `*.csv` files appear in `folder` only when committed. */
export function fileSink<T>(
  name: string,
  folder: string,
  options: { format?: 'jsonl' | 'csv' | undefined } = {},
): Sink<T> {
  checkOptions('fileSink', options, ['format']);
  const path = resolve(checkName(`The folder of sink ${show(name)}`, folder));
  const format = checkChoice(`format of sink ${show(name)}`, options.format ?? 'jsonl', ['jsonl', 'csv']);
  return defineFileSink({ name, folder: path, format, onOtherFolder: 'fail' });
}

export function defineFileSink<T>(settings: FileSinkSettings): Sink<T> {
  return defineSink<T, PreparedFiles | undefined>({
    name: settings.name,
    open: (context) => new FileWriter(settings, context),
  });
}
