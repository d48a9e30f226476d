/**
 * Joins the fetches of one thread's partitions into few requests. Each broker has two lanes with one request at a time:
 * one that is answered at once, and one that waits for new records. So a quiet partition never holds up a busy one.
 */
import { setImmediate } from 'node:timers/promises';
import { type Cluster, leaderOf, type Topic } from '../cluster/cluster.js';
import { type Address, showAddress } from '../cluster/connection-options.js';
import { Fault } from '../cluster/fault.js';
import { Isolation } from '../cluster/list-offsets.js';
import type { Batch } from '../wire/batch-reader.js';
import { batchesOf, type Fetched, fetchPartitions, type Wanted } from '../wire/fetch.js';
import type { Position } from './position.js';

/** Whether a partition has records waiting, had some lately, or had none. */
export type Outlook = 'behind' | 'active' | 'quiet';

/** An offset, with the leader epoch of the record before it. */
export type Place = Pick<Position, 'offset' | 'epoch'>;

export interface Page {
  readonly batches: readonly Batch[];
  readonly aborted: Fetched['aborted'];
  readonly divergence: Fetched['divergence'];
  /** Where the committed records end. Infinity if the broker has not said. */
  readonly stableOffset: number;
  /** Where the next fetch begins, and what it may expect. */
  readonly next: Place;
  readonly outlook: Outlook;
}

interface Request extends Wanted {
  readonly topic: string;
  resolve(page: Page): void;
  reject(error: unknown): void;
}

interface Lane {
  readonly address: Address;
  readonly maxWaitMs: number;
  waiting: Request[];
  sent: Request[];
  phase: 'idle' | 'gathering' | 'fetching';
}

/** A partition that joins the waiting lane sits out the rest of its current request, so this bounds that delay. */
const LONG_POLL_MS = 250;
/** Divided among the partitions. Each holds two pages at most: the one it is reading, and the next. */
const BUDGET_BYTES = 2 ** 25;
const MIN_PAGE_BYTES = 2 ** 16;
const MAX_PAGE_BYTES = 2 ** 20;
/** Each look asks another broker, so a new leader is found within a few of these. */
const WATCH_EVERY_MS = 4000;

export class Fetcher {
  /** How many partitions are being read. */
  readers = 0;
  private readonly lanes = new Map<string, Lane>();

  /** The topics that were asked for since they were last looked up. */
  private readonly asked = new Set<string>();

  constructor(readonly cluster: Cluster) {
    // It ends when the cluster is closed.
    this.watchLeaders().catch(() => {});
  }

  /** Committed records only. The page may be empty. */
  fetch(topic: Topic, partition: number, { offset, epoch: lastEpoch }: Place, outlook: Outlook): Promise<Page> {
    const { address, epoch } = leaderOf(topic, partition);
    const polling = this.laneTo(address, LONG_POLL_MS);
    const isUrgent = outlook === 'behind' || (outlook === 'active' && polling.phase === 'fetching');
    const lane = isUrgent ? this.laneTo(address, 0) : polling;
    const maxBytes = Math.min(Math.max(Math.floor(BUDGET_BYTES / this.readers), MIN_PAGE_BYTES), MAX_PAGE_BYTES);
    const wanted = { topicId: topic.id, partition, leaderEpoch: epoch, offset, lastEpoch, maxBytes };
    this.asked.add(topic.name);
    return new Promise((resolve, reject) => {
      lane.waiting.push({ ...wanted, topic: topic.name, resolve, reject });
      if (lane.phase === 'idle') void this.serve(lane);
    });
  }

  /** A leader that is cut off from the controller does not know that it is deposed. It answers with no records, or hangs. */
  private async watchLeaders(): Promise<void> {
    const { cluster, asked } = this;
    for (;;) {
      await cluster.pause(WATCH_EVERY_MS);
      for (const { topic } of this.unanswered()) asked.add(topic);
      for (const name of asked) void cluster.refresh(name).then((topic) => topic && this.recall(topic));
      asked.clear();
    }
  }

  /** Gives up the requests to leaders that have been replaced. */
  private recall({ id, leaders }: Topic): void {
    for (const request of this.unanswered()) {
      if (request.topicId === id && request.leaderEpoch < leaders[request.partition].epoch)
        request.reject(new Fault('FENCED_LEADER_EPOCH', `partition ${request.partition} has a new leader`));
    }
  }

  private unanswered(): Request[] {
    return [...this.lanes.values()].flatMap(({ waiting, sent }) => [...waiting, ...sent]);
  }

  private laneTo(address: Address, maxWaitMs: number): Lane {
    const key = `${showAddress(address)} ${maxWaitMs}`;
    if (!this.lanes.has(key)) this.lanes.set(key, { address, maxWaitMs, waiting: [], sent: [], phase: 'idle' });
    return this.lanes.get(key)!;
  }

  private async serve(lane: Lane): Promise<void> {
    for (;;) {
      lane.phase = 'gathering';
      // Those that were just answered ask again meanwhile.
      await setImmediate();
      const requests = (lane.sent = lane.waiting.splice(0));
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
      const { aborted = [], stableOffset = Infinity, divergence } = answers[index] ?? {};
      const batches = batchesOf(answers[index]);
      const last = batches.at(-1);
      const next =
        last && last.nextOffset > request.offset
          ? { offset: last.nextOffset, epoch: last.leaderEpoch }
          : { offset: request.offset, epoch: request.lastEpoch };
      // An answer with no records at all is never followed up at once, or a gap at a partition's end would spin.
      const outlook = hasRecords && next.offset < stableOffset ? 'behind' : batches.length > 0 ? 'active' : 'quiet';
      const page = { batches, aborted, divergence, stableOffset, next, outlook } as const;
      if (batches.length === 0) request.resolve(page);
      else served.push([request, page]);
    } catch (error) {
      request.reject(error);
    }
  }
  // These hear last, and so ask last. Only the first in a request gets a batch that is larger than its page.
  for (const [request, page] of served) request.resolve(page);
}
