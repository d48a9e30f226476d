/**
 * What the senders of an `anyOrder` window must know to add its records up before they travel. A part is the accumulator
 * of some records of one key and one pane.
 */
import type { Aggregate } from './state/handles.js';

/** The window's command that takes a part. Its timestamp is that of one of its records, and for a session the latest. */
export const PART_COMMAND = '(part)';

/** What a window's accumulators are. */
export interface Accumulators {
  /** Present if senders may add its records up. */
  readonly parting: Parting | undefined;
  /** Whether it can take the parts that an earlier run has left. */
  readonly canMerge: boolean;
  /** A state whose entries are accumulators, and so has their `version` and `migrate`. */
  readonly state: string;
}

export interface Parting {
  readonly aggregate: Aggregate<unknown, unknown, unknown>;
  /** Undefined by processing time, where a part counts as of its arrival. */
  readonly paneAt: ((timestamp: number) => PaneBounds | undefined) | undefined;
  /**
   * For sessions by event time. The first record of a key in a pane then leaves at once, and keeps its session open
   * until the pane is due. The part takes only records that are no earlier.
   */
  readonly sendsFirstAhead: boolean;
  /** Whether a watermark means nothing to the window until it reaches the `dueAt` of a pane. */
  readonly actsOnlyWhenDue: boolean;
  /** How long a record may wait in a part. */
  readonly maxWaitMs: number;
}

/** All records from `from` up to `to` are in the same windows. */
export interface PaneBounds {
  readonly from: number;
  readonly to: number;
  /** The watermark at which the first of them may fire. */
  readonly dueAt: number;
}
