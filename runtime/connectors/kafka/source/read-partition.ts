/** Reads the committed records of one partition, one page ahead of the flow. */
import { show } from '../../../../actors/checks/errors.js';
import type { SourceContext } from '../../../../actors/source.js';
import { isFault } from '../cluster/fault.js';
import { rangeOf } from '../cluster/list-offsets.js';
import { type Batch, RecordCursor } from '../wire/batch-reader.js';
import type { Fetcher, Outlook, Page } from './fetcher.js';
import { cannotResume, type Position, topicReplaced } from './position.js';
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
  const end = start.end ?? Infinity;
  let { offset } = start;
  fetcher.readers++;
  try {
    // Even at its end it fetches once, which finds out if the partition has lost records that were read.
    let next: Promise<Page> | undefined = fetchPage(fetcher, start, offset, 'behind');
    while (next) {
      const page: Page = await next;
      next = page.nextOffset < end ? fetchPage(fetcher, start, page.nextOffset, page.outlook) : undefined;
      next?.catch(() => {});
      let seen = 0;
      for (const batch of committedBatches(page)) {
        for (const cursor = new RecordCursor(batch); cursor.advance() && cursor.offset < end;) {
          if (cursor.offset < offset) continue;
          decoder.add(cursor);
          if (++seen % RECORDS_PER_YIELD !== 0) continue;
          offset = cursor.offset + 1;
          yield { records: decoder.take(), position: { ...start, offset } };
        }
      }
      // Past gaps and the ends of transactions too, so that a group that has read everything shows no lag.
      const reached = Math.min(page.nextOffset, end);
      if (reached <= offset) continue;
      offset = reached;
      yield { records: decoder.take(), position: { ...start, offset } };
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

function fetchPage(fetcher: Fetcher, position: Position, offset: number, outlook: Outlook): Promise<Page> {
  const { cluster } = fetcher;
  const { owner } = cluster.settings;
  const { partition } = position;
  return cluster.retries.run(`read topic ${show(position.topic)}`, async () => {
    const topic = await cluster.topic(position.topic);
    if (topic.id !== position.topicId) throw topicReplaced(owner, topic.name);
    try {
      return await fetcher.fetch(topic, partition, offset, outlook);
    } catch (fault) {
      if (!isFault(fault, 'OFFSET_OUT_OF_RANGE')) throw fault;
      const [first, end] = await rangeOf(cluster, topic, partition);
      const place = `it is at offset ${offset} in partition ${partition} of topic ${show(topic.name)}`;
      if (offset < first) throw cannotResume(owner, `${place}, where retention has removed all before offset ${first}`);
      if (offset > end) throw cannotResume(owner, `${place}, which has lost records and now ends at offset ${end}`);
      throw fault;
    }
  });
}
