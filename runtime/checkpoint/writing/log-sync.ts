/** Keeps the disk from falling far behind a log, and says when writers must wait for it. */
import type { Extent } from '../log/format.js';
import type { SegmentLog } from '../log/segment-log.js';

/** Past this much that is not durable, it is synced without waiting for a checkpoint. */
const SYNC_BYTES = 2 ** 23;
/** Past this much, writers wait for the disk. */
const MAX_PENDING_BYTES = 2 ** 25;

export class LogSync {
  private underWay = 0;
  /** After a failure the chunks wait in memory. The next checkpoint tries again, and reports it. */
  private disk: 'working' | 'failing' = 'working';

  constructor(
    private readonly log: SegmentLog,
    /** Called when a sync has ended. */
    private readonly wake: () => void,
  ) {}

  /** Whether so much waits for the disk that nothing more should be written. */
  get isBehind(): boolean {
    return this.underWay > 0 && this.log.pendingBytes > MAX_PENDING_BYTES;
  }

  /** Whether the disk can take writes that no checkpoint is waiting for. */
  get hasRoom(): boolean {
    return !this.isBehind && this.disk === 'working';
  }

  ifFull(): void {
    if (this.underWay > 0 || this.disk === 'failing' || this.log.pendingBytes < SYNC_BYTES) return;
    this.now().catch(() => {});
  }

  /** As `SegmentLog.sync`. */
  async now(keepFrom = 0): Promise<Extent[]> {
    this.underWay++;
    try {
      const extents = await this.log.sync(keepFrom);
      this.disk = 'working';
      return extents;
    } catch (error) {
      this.disk = 'failing';
      throw error;
    } finally {
      this.underWay--;
      this.wake();
    }
  }
}
