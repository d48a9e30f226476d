/** Many stored values, in runs of bytes. A buffer for each would take the heap many times what the values do. */
import { allocate, asBytes, ByteReader, ByteWriter } from '../bytes.js';
import { passValue, type StoredCodec } from './stored-codec.js';

/** Each holds one or more whole values. */
export type ValueRuns = readonly Uint8Array[];

const RUN_BYTES = 2 ** 16;

export class RunWriter {
  readonly writer = new ByteWriter(256);
  private readonly runs: Uint8Array[] = [];

  /** Call it between values. */
  breathe(): void {
    if (this.writer.at >= RUN_BYTES) this.endRun();
  }

  finish(): ValueRuns {
    if (this.writer.at > 0) this.endRun();
    return this.runs;
  }

  private endRun(): void {
    const run = allocate(this.writer.at);
    run.set(this.writer.written());
    this.runs.push(run);
    this.writer.at = 0;
  }
}

export function* readValues(runs: ValueRuns, codec: StoredCodec): Generator<unknown, void> {
  const reader = new ByteReader();
  for (const run of runs) for (reader.open(asBytes(run)); reader.at < reader.end;) yield codec.read(reader);
}

export function countValues(runs: ValueRuns): number {
  const reader = new ByteReader();
  let count = 0;
  for (const run of runs) for (reader.open(asBytes(run)); reader.at < reader.end; count++) passValue(reader);
  return count;
}

/** Deals the values out in order, in shares of near-equal count. */
export function dealValues(runs: ValueRuns, count: number): ValueRuns[] {
  const total = countValues(runs);
  const shares = Array.from({ length: count }, (): Uint8Array[] => []);
  const reader = new ByteReader();
  let dealt = 0;
  for (const run of runs) {
    for (reader.open(asBytes(run)); reader.at < reader.end;) {
      const share = Math.floor((dealt * count) / total);
      const start = reader.at;
      for (; reader.at < reader.end && dealt * count < (share + 1) * total; dealt++) passValue(reader);
      shares[share].push(run.subarray(start, reader.at));
    }
  }
  return shares;
}
