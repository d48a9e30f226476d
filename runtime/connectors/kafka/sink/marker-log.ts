/**
 * What a marker topic holds, by key. It reads uncommitted records and follows the transactions itself, because one open
 * transaction of any other sink would hide all that comes after it. One caller at a time.
 */
import { type Cluster, leaderOf, type Topic } from '../cluster/cluster.js';
import { Isolation, rangeOf } from '../cluster/list-offsets.js';
import { type Batch, RecordCursor } from '../wire/batch-reader.js';
import { encodeBatch } from '../wire/batch-writer.js';
import { batchesOf, fetchPartitions } from '../wire/fetch.js';
import { ensureMarkerTopic, MARKER_PARTITION, markerBatch } from './markers.js';
import type { MarkerKey } from './parcel.js';
import { SendQueue } from './send-queue.js';

interface Entry {
  readonly key: string;
  /** Null for a tombstone, with which someone has removed the key. */
  readonly json: string | null;
  readonly offset: number;
}

const PAGE_BYTES = 2 ** 22;
const POLL_MS = 100;
const PROBE_KEY = 'keyloom-probe';

export class MarkerLog {
  private readonly committed = new Map<string, Entry>();
  /** By producer: what its open transaction has written. */
  private readonly open = new Map<bigint, Entry[]>();
  /** Undefined until it has first caught up. */
  private topicId: string | undefined = undefined;
  private next: number;

  /** It reads what lies before offset `from` only if a key is not found after it. */
  constructor(
    private readonly cluster: Cluster,
    private readonly place: MarkerKey,
    private from = 0,
  ) {
    this.next = from;
  }

  /**
   * Reads all that was written before this call. A deposed leader would give an old end, so it finds the end by writing a
   * tombstone, which only the true leader can get replicated.
   */
  async catchUp(): Promise<void> {
    const { cluster, place } = this;
    await ensureMarkerTopic(cluster, place);
    const queue = new SendQueue(cluster);
    const probe = queue.add(place.markerTopic, markerBatch(PROBE_KEY, null));
    await queue.send((batch) => encodeBatch(batch));
    const topic = await cluster.topic(place.markerTopic);
    if ((this.topicId ?? topic.id) !== topic.id || probe.lastOffset < this.next) this.forget();
    this.topicId = topic.id;
    await this.readUpTo(topic, probe.lastOffset);
  }

  /** The committed value, as of the last `catchUp` or later. */
  async find<T>(key: string): Promise<T | undefined> {
    if (!this.committed.has(key)) await this.readAll();
    return valueOf<T>(this.committed.get(key));
  }

  /** The keys and committed values that were written after that of `key`, which must have been found. */
  *after<T>(key: string, keyPrefix: string): Generator<[key: string, value: T | undefined]> {
    const { offset } = this.committed.get(key)!;
    for (const entry of this.committed.values())
      if (entry.offset > offset && entry.key.startsWith(keyPrefix)) yield [entry.key, valueOf<T>(entry)];
  }

  /** Whether an open transaction has written `key`, which `find` must have looked for. */
  isChanging(key: string): boolean {
    return [...this.open.values()].some((entries) => entries.some((entry) => entry.key === key));
  }

  private async readAll(): Promise<void> {
    if (this.from === 0) return;
    this.forget();
    await this.catchUp();
  }

  private forget(): void {
    this.committed.clear();
    this.open.clear();
    this.from = this.next = 0;
  }

  private async readUpTo(topic: Topic, end: number): Promise<void> {
    const { cluster } = this;
    const { address, epoch } = leaderOf(topic, MARKER_PARTITION);
    const [first] = await rangeOf(cluster, topic, MARKER_PARTITION);
    for (this.next = Math.max(this.next, first); this.next < end;) {
      const place = { topicId: topic.id, partition: MARKER_PARTITION, leaderEpoch: epoch, offset: this.next };
      const [fetched] = await cluster.connections.call(address, (connection) =>
        fetchPartitions(connection, [{ ...place, maxBytes: PAGE_BYTES }], Isolation.uncommitted, POLL_MS),
      );
      for (const batch of batchesOf(fetched)) this.take(batch);
    }
  }

  private take(batch: Batch): void {
    const { committed, open } = this;
    const { producerId, isTransactional, isControl } = batch;
    const entries = (isTransactional && open.get(producerId)) || [];
    this.next = batch.nextOffset;
    if (isControl) open.delete(producerId);
    else {
      for (const cursor = new RecordCursor(batch); cursor.advance();)
        entries.push({ key: String(cursor.key), json: cursor.value?.toString() ?? null, offset: cursor.offset });
      if (isTransactional) return void open.set(producerId, entries);
    }
    if (batch.isAbort) return;
    for (const entry of entries) committed.set(entry.key, entry);
  }
}

function valueOf<T>(entry: Entry | undefined): T | undefined {
  return (JSON.parse(entry?.json ?? 'null') as T | null) ?? undefined;
}
