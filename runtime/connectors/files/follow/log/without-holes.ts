/** The position of a single file counts the zeros that an emptied file may start with. That of a log does not. */
import { Content } from '../../bytes/content.js';
import { FileChanged } from '../../bytes/raw-file.js';
import { EDGE_BYTES, fingerprint } from '../../position.js';
import { Unreadable } from '../../unreadable.js';
import type { OpenFile } from './log-position.js';

/** Gives the entry back unless its file is still at its path, and starts with zeros. */
export async function withoutHoles(known: OpenFile, encoding: string | undefined): Promise<OpenFile> {
  const [withHole, without] = [false, true].map((skipsHole) => new Content(known.path, EDGE_BYTES, skipsHole));
  const fingerprintAt = async (content: Content, offset: number): Promise<number> => {
    const { head, tail } = await content.skipTo(offset, EDGE_BYTES);
    return fingerprint(head, tail);
  };
  try {
    await without.open(encoding);
    if (without.raw.holeBytes === 0) return known;
    await withHole.open(encoding);
    if ((await fingerprintAt(withHole, known.length)) !== known.fingerprint) return known;
    const offset = Math.max(0, known.length - without.raw.holeBytes);
    const mark = { length: offset, fingerprint: await fingerprintAt(without, offset) };
    return { ...known, ...mark, position: { ...known.position!, offset, fingerprint: mark.fingerprint } };
  } catch (error) {
    const isElsewhere = error instanceof FileChanged || (error as NodeJS.ErrnoException).code === 'ENOENT';
    if (isElsewhere || error instanceof Unreadable) return known;
    throw error;
  } finally {
    await Promise.all([withHole.close(), without.close()]);
  }
}
