/**
 * What durable subscribers get once a checkpoint holds the turn that emitted it. It belongs to one run: what is left
 * when that ends was undone, and will be emitted again.
 */
import type { Bytes } from '../../codec/bytes.js';
import type { Causes } from '../../transport/causes.js';
import { Frame } from '../../transport/frame.js';
import type { Port } from './port.js';
import type { Subscription, Subscriptions } from './subscriptions.js';

/** What a value costs in memory beyond its bytes, roughly. */
const OVERHEAD_BYTES = 200;

interface HeldValue {
  /** One frame. */
  readonly bytes: Bytes;
  /** In which its turn ran. Any later cut holds that turn. */
  readonly epoch: number;
  /** It holds credit for them, so that `settle`, `drained` and `stop` wait for it. */
  readonly causes: Causes;
  readonly subscriptions: readonly Subscription[];
}

export class HeldValues {
  private held: HeldValue[] = [];
  private lastEpoch = -1;

  constructor(
    private readonly port: Port,
    private readonly subscriptions: Subscriptions,
  ) {}

  /** Whether a value waits for a cut after that of `epoch`. With no epoch: for any checkpoint. */
  waitAfter(epoch?: number): boolean {
    return this.held.length > 0 && (epoch === undefined || this.lastEpoch >= epoch);
  }

  add(frame: Frame, subscriptions: readonly Subscription[]): void {
    const bytes = Buffer.from(frame.bytes.subarray(frame.start, frame.next)) as Bytes;
    const epoch = frame.callId - 1;
    this.held.push({ bytes, epoch, causes: this.port.participant.hold(), subscriptions });
    this.lastEpoch = Math.max(this.lastEpoch, epoch);
    this.count(bytes.length + OVERHEAD_BYTES);
  }

  /** The cut of `epoch` is committed. */
  release(epoch: number): void {
    const { held, port } = this;
    const frame = new Frame();
    this.held = held.filter((value) => value.epoch >= epoch);
    for (const { bytes, causes, subscriptions } of held.filter((value) => value.epoch < epoch)) {
      this.count(-bytes.length - OVERHEAD_BYTES);
      frame.open(bytes).advance();
      port.delivering(causes, () => {
        for (const subscription of subscriptions) this.subscriptions.tell(subscription, frame, port.participant.codec);
      });
    }
  }

  private count(bytes: number): void {
    const { congestion } = this.port.mesh;
    congestion.addNominal(congestion.places.host, bytes);
  }
}
