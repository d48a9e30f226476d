/** Reads the committed records of one partition, one page ahead of the flow. */
import type { SourceContext } from '../../../../actors/source.js';
import { type Batch, RecordCursor } from '../wire/batch-reader.js';
import type { Fetcher, Page } from './fetcher.js';
import { reportGap } from './gaps.js';
import { fetchStep, type Step, withEpoch } from './next-step.js';
import type { Position } from './position.js';
import { RecordDecoder } from './record-decoder.js';
import type { KafkaRecord, SourceSettings } from './source-options.js';

/** Few enough that they die young, and that decoding them holds the thread for about a millisecond. */
const RECORDS_PER_YIELD = 1024;

export async function* readPartition(
  fetcher: Fetcher,
  start: Position,
  settings: SourceSettings,
  context: SourceContext,
): AsyncGenerator<{ records: KafkaRecord<unknown, unknown>[]; position: Position }> {
  const decoder = new RecordDecoder(settings, start.topic, start.partition, context);
  fetcher.readers++;
  try {
    let position = await withEpoch(fetcher, start);
    if (position !== start) yield { records: [], position };
    // Even at its end it fetches once, which finds out if the partition has lost records that were read.
    let next: Promise<Step> | undefined = fetchStep(fetcher, position, 'behind');
    while (next) {
      const { page, gap, after }: Step = await next;
      if (gap) reportGap(settings, position, gap);
      const end = after.end ?? Infinity;
      next = after.offset < end ? fetchStep(fetcher, after, page?.outlook ?? 'behind') : undefined;
      next?.catch(() => {});
      let seen = 0;
      for (const batch of page ? committedBatches(page) : []) {
        for (const cursor = new RecordCursor(batch); cursor.advance() && cursor.offset < end;) {
          if (cursor.offset < position.offset) continue;
          const decoding = decoder.add(cursor);
          if (decoding) await decoding;
          if (++seen % RECORDS_PER_YIELD !== 0) continue;
          position = { ...position, offset: cursor.offset + 1, epoch: batch.leaderEpoch };
          yield { records: decoder.take(), position };
        }
      }
      // Past holes and the ends of transactions too, so that a group that has read everything shows no lag.
      if (!gap && after.offset <= position.offset) continue;
      position = after;
      yield { records: decoder.take(), position };
    }
  } finally {
    fetcher.readers--;
  }
}

/** A broker sends aborted records too, with the first offset of each such transaction. */
function* committedBatches({ batches, aborted }: Page): Generator<Batch> {
  const ahead = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  for (const batch of batches) {
    while (ahead.length > 0 && ahead.at(-1)!.firstOffset < batch.nextOffset) aborting.add(ahead.pop()!.producerId);
    if (batch.isAbort) aborting.delete(batch.producerId);
    if (!batch.isControl && !(batch.isTransactional && aborting.has(batch.producerId))) yield batch;
  }
}
