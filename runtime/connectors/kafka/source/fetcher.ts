/**
 * Joins the fetches of one thread's partitions into few requests. Each broker has two lanes with one request at a time:
 * one that is answered at once, and one that waits for new records. So a quiet partition never holds up a busy one.
 */
import { setImmediate } from 'node:timers/promises';
import { type Cluster, leaderOf, type Topic } from '../cluster/cluster.js';
import { type Address, showAddress } from '../cluster/connection-options.js';
import { Isolation } from '../cluster/list-offsets.js';
import type { Batch } from '../wire/batch-reader.js';
import { batchesOf, type Fetched, fetchPartitions, type Wanted } from '../wire/fetch.js';

/** Whether a partition has records waiting, had some lately, or had none. */
export type Outlook = 'behind' | 'active' | 'quiet';

export interface Page {
  readonly batches: readonly Batch[];
  readonly aborted: Fetched['aborted'];
  /** Where the next fetch begins, and what it may expect. */
  readonly nextOffset: number;
  readonly outlook: Outlook;
}

interface Request extends Wanted {
  resolve(page: Page): void;
  reject(error: unknown): void;
}

interface Lane {
  readonly address: Address;
  readonly maxWaitMs: number;
  waiting: Request[];
  phase: 'idle' | 'gathering' | 'fetching';
}

/** A partition that joins the waiting lane sits out the rest of its current request, so this bounds that delay. */
const LONG_POLL_MS = 250;
/** Divided among the partitions. Each holds two pages at most: the one it is reading, and the next. */
const BUDGET_BYTES = 2 ** 25;
const MIN_PAGE_BYTES = 2 ** 16;
const MAX_PAGE_BYTES = 2 ** 20;

export class Fetcher {
  /** How many partitions are being read. */
  readers = 0;
  private readonly lanes = new Map<string, Lane>();

  constructor(readonly cluster: Cluster) {}

  /** Committed records only. The page may be empty. */
  fetch(topic: Topic, partition: number, offset: number, outlook: Outlook): Promise<Page> {
    const { address, epoch } = leaderOf(topic, partition);
    const polling = this.laneTo(address, LONG_POLL_MS);
    const isUrgent = outlook === 'behind' || (outlook === 'active' && polling.phase === 'fetching');
    const lane = isUrgent ? this.laneTo(address, 0) : polling;
    const maxBytes = Math.min(Math.max(Math.floor(BUDGET_BYTES / this.readers), MIN_PAGE_BYTES), MAX_PAGE_BYTES);
    return new Promise((resolve, reject) => {
      lane.waiting.push({ topicId: topic.id, partition, leaderEpoch: epoch, offset, maxBytes, resolve, reject });
      if (lane.phase === 'idle') void this.serve(lane);
    });
  }

  private laneTo(address: Address, maxWaitMs: number): Lane {
    const key = `${showAddress(address)} ${maxWaitMs}`;
    if (!this.lanes.has(key)) this.lanes.set(key, { address, maxWaitMs, waiting: [], phase: 'idle' });
    return this.lanes.get(key)!;
  }

  private async serve(lane: Lane): Promise<void> {
    for (;;) {
      lane.phase = 'gathering';
      // Those that were just answered ask again meanwhile.
      await setImmediate();
      const requests = lane.waiting.splice(0);
      if (requests.length === 0) break;
      lane.phase = 'fetching';
      try {
        const answers = await this.cluster.connections.call(
          lane.address,
          (connection) => fetchPartitions(connection, requests, Isolation.committed, lane.maxWaitMs),
          `fetch ${lane.maxWaitMs}`,
        );
        answer(requests, answers);
      } catch (fault) {
        for (const request of requests) request.reject(fault);
      }
    }
    lane.phase = 'idle';
  }
}

function answer(requests: readonly Request[], answers: readonly (Fetched | undefined)[]): void {
  const hasRecords = answers.some((fetched) => fetched && fetched.records.length > 0);
  const served: [Request, Page][] = [];
  for (const [index, request] of requests.entries()) {
    try {
      const { aborted = [], stableOffset = 0 } = answers[index] ?? {};
      const batches = batchesOf(answers[index]);
      const nextOffset = Math.max(request.offset, batches.at(-1)?.nextOffset ?? 0);
      // An answer with no records at all is never followed up at once, or a gap at a partition's end would spin.
      const outlook = hasRecords && nextOffset < stableOffset ? 'behind' : batches.length > 0 ? 'active' : 'quiet';
      const page = { batches, aborted, nextOffset, outlook } as const;
      if (batches.length === 0) request.resolve(page);
      else served.push([request, page]);
    } catch (error) {
      request.reject(error);
    }
  }
  // These hear last, and so ask last. Only the first in a request gets a batch that is larger than its page.
  for (const [request, page] of served) request.resolve(page);
}
