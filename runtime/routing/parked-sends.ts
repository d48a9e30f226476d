/** The sends of a thread's actors that would keep a cycle going, while that cycle feeds a backlog. They wait here, in order. */
import type { Bytes } from '../codec/bytes.js';
import type { Causes } from '../transport/causes.js';
import { Frame } from '../transport/frame.js';
import type { Backpressure } from './backpressure.js';
import type { Participant } from './participant.js';

/** What a send costs in memory beyond its bytes, roughly. */
const OVERHEAD_BYTES = 150;

interface Parked {
  /** One frame. */
  readonly bytes: Bytes;
  readonly causes: Causes;
}

export class ParkedSends {
  queuedBytes = 0;
  /** By sender. None is empty. */
  private readonly queues = new Map<number, Parked[]>();
  private readonly frame = new Frame();

  constructor(
    private readonly participant: Participant,
    private readonly backpressure: Backpressure,
  ) {}

  /** Whether `take` may take a send of that actor. */
  concern(sender: number): boolean {
    return this.backpressure.holdsCycleOf(sender) || (this.queuedBytes > 0 && this.queues.has(sender));
  }

  /** Returns false for a send that need not wait. */
  take(sender: number, frame: Frame): boolean {
    if (!this.backpressure.closesCycle(sender, frame.target)) return false;
    const bytes = Buffer.from(frame.bytes.subarray(frame.start, frame.next)) as Bytes;
    const queue = this.queues.get(sender) ?? [];
    queue.push({ bytes, causes: this.participant.hold() });
    this.queues.set(sender, queue);
    this.count(bytes.length + OVERHEAD_BYTES);
    return true;
  }

  /** Sends off those that need wait no longer. Returns whether there were any. */
  step(): boolean {
    if (this.queuedBytes === 0) return false;
    const { participant, queues, frame } = this;
    const free = [...queues].filter(([sender]) => !this.backpressure.holdsCycleOf(sender));
    for (const [sender, queue] of free) {
      queues.delete(sender);
      for (const { bytes, causes } of queue) {
        this.count(-bytes.length - OVERHEAD_BYTES);
        participant.causedBy(causes);
        frame.open(bytes).advance();
        participant.mailer.forward(frame);
        participant.finish(causes);
      }
    }
    return free.length > 0;
  }

  /** For a checkpoint. They are younger than all mail in the spill queues. */
  heldMail(): Bytes[] {
    return [...this.queues.values()].map((queue) => Buffer.concat(queue.map(({ bytes }) => bytes)) as Bytes);
  }

  private count(bytes: number): void {
    this.queuedBytes += bytes;
    this.participant.mesh.congestion.addParked(bytes);
  }
}
