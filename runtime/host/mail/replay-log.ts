/** What the host has sent since the last checkpoint. After a recovery or a rescale, it is sent again. */
import { type Bytes, copyShared } from '../../codec/bytes.js';
import { Frame, isMessage, Kind, RELAYED } from '../../transport/frame.js';
import type { Mailer } from '../../transport/mailer.js';
import { type Block, giveBack, takeBlock } from './replay-blocks.js';

/** By thread: blocks of whole frames. */
type Lanes = Block[][];

export class ReplayLog {
  bytes = 0;
  /** The bytes since the last cut. */
  recentBytes = 0;
  /** One per cut that is not known to be committed, and the open one last. */
  private generations: Lanes[] = [[]];

  constructor(public isOn: boolean) {}

  add(batch: Bytes, thread: number): void {
    if (!this.isOn) return;
    const lane = (this.generations.at(-1)![thread] ??= []);
    let block = lane.at(-1);
    if (!block || block.length + batch.length > block.bytes.length) lane.push((block = takeBlock(batch.length)));
    copyShared(batch, block.bytes, block.length);
    block.length += batch.length;
    this.bytes += batch.length;
    this.recentBytes += batch.length;
  }

  cut(): void {
    this.generations.push([]);
    this.recentBytes = 0;
  }

  switchOff(): void {
    this.isOn = false;
    this.cut();
    this.commit();
  }

  /** The last cut is committed, so all from before it is safe. */
  commit(): void {
    const blocks = this.generations.splice(0, this.generations.length - 1).flat(2);
    for (const block of blocks) {
      this.bytes -= block.length;
      giveBack(block);
    }
  }

  /** How many of the host's own messages, records and broadcasts it holds. It costs by all of them. */
  countSends(): number {
    let sends = 0;
    for (const lanes of this.generations) {
      for (const [thread, lane = []] of lanes.entries()) {
        for (const { kind, origin, records } of framesOf(lane)) {
          if (kind === Kind.broadcast) sends += Number(thread === 0 && !(origin & RELAYED));
          else if (isMessage(kind) || kind === Kind.record || kind === Kind.deadLetter) sends += records;
        }
      }
    }
    return sends;
  }

  /** Empties the log into the mailer of a new run, which may have another number of threads. Returns how many broadcasts it held. */
  replay(mailer: Mailer, oldThreads: number): number {
    const { generations } = this;
    this.generations = [[]];
    this.bytes = this.recentBytes = 0;
    const lanes = Array.from({ length: oldThreads }, (_, thread) =>
      framesOf(generations.flatMap((lanes) => lanes[thread] ?? [])),
    );
    const threads = mailer.outboxes.length;
    let broadcasts = 0;
    // Broadcasts and watermarks stand in every lane, in one order. All mail before one must go out before it does.
    for (let shared: Frame | undefined; (shared = lanes.map((lane) => forwardOwnMail(lane, mailer))[0]);) {
      // A thread's broadcast is either in the checkpoint, or will be made again.
      if (shared.origin & RELAYED) continue;
      for (let thread = 0; thread < threads; thread++) mailer.forward(shared, thread);
      if (shared.kind === Kind.broadcast) broadcasts++;
    }
    generations.flat(2).forEach(giveBack);
    return broadcasts;
  }
}

function* framesOf(blocks: readonly Block[]): Generator<Frame, undefined> {
  const frame = new Frame();
  for (const block of blocks) for (frame.open(block.bytes, block.length); frame.advance();) yield frame;
}

/** Forwards a lane up to its next frame that is for all threads, and returns that. Queries and signals are dropped. */
function forwardOwnMail(lane: Generator<Frame, undefined>, mailer: Mailer): Frame | undefined {
  for (let frame = lane.next().value; frame; frame = lane.next().value) {
    if (frame.kind === Kind.broadcast || frame.kind === Kind.watermark) return frame;
    if (isMessage(frame.kind)) mailer.forward(frame);
    else if (frame.kind === Kind.record || frame.kind === Kind.deadLetter) mailer.forward(frame, 0);
  }
  return undefined;
}
