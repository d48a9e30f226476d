/** Memory that starts at a cache line. */

const WASM_PAGE_BYTES = 2 ** 16;
/** Below this size a table stays in the processor's cache, wherever its entries lie. */
const MIN_ALIGNED_BYTES = 2 ** 20;

declare const WebAssembly: { Memory: new (pages: { initial: number; maximum: number }) => { buffer: ArrayBuffer } };

/**
 * An ordinary buffer is aligned to only 16 bytes, so half of the key table's entries would straddle two cache lines.
 * The memory of WebAssembly starts at a page. `bytes` must be a power of two.
 */
export function alignedBuffer(bytes: number): ArrayBuffer {
  if (bytes < MIN_ALIGNED_BYTES) return new ArrayBuffer(bytes);
  try {
    return new WebAssembly.Memory({ initial: bytes / WASM_PAGE_BYTES, maximum: bytes / WASM_PAGE_BYTES }).buffer;
  } catch {
    // It is switched off, or has run out of address space.
    return new ArrayBuffer(bytes);
  }
}
