/** Kafka's codecs, by their number in a batch's attributes. */
import { decompress as decompressZstd } from 'fzstd';
import { client } from '../client.js';

export const CODECS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'] as const;
export type Codec = (typeof CODECS)[number];

/** How the Java client's snappy begins. Two version numbers follow, and then blocks that each have their length first. */
const SNAPPY_STREAM = Buffer.from('\x82SNAPPY\0', 'latin1');
const SNAPPY_HEADER_BYTES = 16;

export function compress(codec: Codec, bytes: Buffer): Buffer {
  return client.compressionsAlgorithms[codec].compressSync(bytes);
}

export function decompress(codec: Codec, bytes: Buffer): Buffer {
  const algorithm = client.compressionsAlgorithms[codec];
  if (codec === 'snappy' && SNAPPY_STREAM.equals(bytes.subarray(0, SNAPPY_STREAM.length)))
    return Buffer.concat(snappyBlocks(bytes).map((block) => algorithm.decompressSync(block)));
  if (codec !== 'zstd' || algorithm.available) return algorithm.decompressSync(bytes);
  // The client leaves zstd to Node, which has it only from 22.15 on.
  const { buffer, byteOffset, length } = decompressZstd(bytes);
  return Buffer.from(buffer, byteOffset, length);
}

/** The client reads only a bare block, and crashes on such a stream. */
function snappyBlocks(stream: Buffer): Buffer[] {
  const blocks: Buffer[] = [];
  for (let at = SNAPPY_HEADER_BYTES; at < stream.length;) {
    const start = at + 4;
    at = start + stream.readUInt32BE(at);
    blocks.push(stream.subarray(start, at));
  }
  return blocks;
}
