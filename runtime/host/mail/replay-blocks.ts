/**
 * Memory for the replay log. It is shared memory, although no other thread sees it: V8 collects the host's whole heap
 * for every 64 MiB of ordinary buffers, and the log of a fast sender takes several times that.
 */
import { allocate, type Bytes } from '../../codec/bytes.js';

const BLOCK_BYTES = 2 ** 18;

export interface Block {
  readonly bytes: Bytes;
  length: number;
}

/**
 * Shared memory does not hasten the collector, so blocks that were given back may lie about for long. They are used
 * again until it has taken them, which also spares a page fault every 4 KiB.
 */
const unused: WeakRef<Block>[] = [];

/** An empty block with room for at least that many bytes. */
export function takeBlock(bytes: number): Block {
  if (bytes > BLOCK_BYTES) return { bytes: allocate(bytes), length: 0 };
  while (unused.length > 0) {
    const block = unused.pop()!.deref();
    if (block) return block;
  }
  return { bytes: Buffer.from(new SharedArrayBuffer(BLOCK_BYTES)) as Bytes, length: 0 };
}

export function giveBack(block: Block): void {
  block.length = 0;
  if (block.bytes.length === BLOCK_BYTES) unused.push(new WeakRef(block));
}
