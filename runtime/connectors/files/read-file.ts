/** Reads a file that is not followed, to its end. */
import { stat } from 'node:fs/promises';
import { FileReader, type Reading } from './file-reader.js';
import { firstPosition } from './first-position.js';
import type { FileBatch, FilePosition } from './position.js';

export async function* readFile(
  path: string,
  stored: FilePosition | undefined,
  reading: Reading,
): AsyncGenerator<FileBatch> {
  const { size, mtimeNs } = await stat(path, { bigint: true });
  const stamp = `${size}@${mtimeNs}`;
  if (stored?.ended === stamp) return;
  const position = stored ?? (await firstPosition(path, reading.options, false));
  if (!position) return;
  const reader = new FileReader(path, position, reading);
  try {
    await reader.open();
    for (let batch; (batch = await reader.next(false));) {
      const doneBytes = reader.content.isUnpacked ? reader.content.raw.offset : batch.position.offset;
      yield { ...batch, progress: { doneBytes, totalBytes: Math.max(doneBytes, Number(size)) } };
    }
    if (reading.context.signal.aborted) return;
    if (reader.content.isUnpacked) yield { records: [], position: { ...reader.position, ended: stamp } };
  } finally {
    await reader.close();
  }
}
