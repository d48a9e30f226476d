import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import type { Bytes } from '../../runtime/codec/bytes.js';
import { KeyBuffer } from '../../runtime/codec/key.js';
import { ANY, SOURCES } from '../../runtime/transport/causes.js';
import { Doorbell } from '../../runtime/transport/doorbell.js';
import { beginFrame, endFrame, Envelope, Frame, Kind } from '../../runtime/transport/frame.js';
import { Inbox } from '../../runtime/transport/inbox.js';
import { Mesh, ringSizeFor } from '../../runtime/transport/mesh.js';
import { Outbox } from '../../runtime/transport/outbox.js';
import { Queue } from '../../runtime/transport/queue.js';
import { Ring } from '../../runtime/transport/ring.js';

const SIZE = { slabs: 4, slabBytes: 256 };

/** The two ends of one small ring. Frames are numbered, and all else in one follows from its number. */
class Channel {
  readonly mesh = new Mesh({
    threads: 1,
    keyGroups: 1,
    actors: 0,
    sources: 0,
    sinks: 0,
    outputs: 0,
    routes: 0,
    ring: SIZE,
  });
  readonly sent: { length: number; causes: number }[] = [];
  received = 0;
  spilledBytes = 0;
  readonly outbox: Outbox;
  readonly inbox: Inbox;

  constructor(position: number) {
    const { bells, credits } = this.mesh;
    const memory = new SharedArrayBuffer(Ring.bytesFor(SIZE));
    const cells = new Int32Array(memory);
    cells[0] = cells[16] = position;
    const observer = { onSpill: (bytes: number) => (this.spilledBytes += bytes) };
    this.outbox = new Outbox(0, new Ring(memory, 0, SIZE), bells[0], credits, observer);
    this.inbox = new Inbox(new Ring(memory, 0, SIZE), bells[1]);
    expect(new Ring(memory, 0, SIZE)).toMatchObject({ readPosition: position, writePosition: position });
  }

  /** As one turn does: all its frames, then one commit. */
  send(lengths: number[]) {
    const { writer, causes } = this.outbox;
    for (const length of lengths) {
      const [id, start] = [this.sent.push({ length, causes }) - 1, writer.at];
      const envelope = new Envelope().set(id % 2 ? -id : NaN, id % 3, 0, id % 5);
      beginFrame(writer, Kind.message, id, new KeyBuffer().setText(`é${id}`), envelope);
      writer.sized(Buffer.alloc(length, id));
      endFrame(writer, start);
    }
    this.outbox.commit();
  }

  take(look = () => this.inbox.look()): boolean {
    const frame = new Frame();
    if (!look()) return false;
    const causes = this.inbox.take(frame);
    if (causes === 0) return true;
    for (const id of this.idsIn(frame)) expect([id, causes]).toEqual([this.received++, this.sent[id].causes]);
    expect(this.mesh.credits.isFinished(ANY)).toBe(false);
    this.mesh.credits.release(causes);
    return true;
  }

  idsIn(frame: Frame): number[] {
    const ids = [];
    while (frame.advance()) {
      const { target: id, timestamp, lateBy, callId } = frame;
      expect([frame.key(), timestamp, lateBy, callId]).toEqual([`é${id}`, id % 2 ? -id : NaN, id % 3, id % 5]);
      expect(frame.sized().equals(Buffer.alloc(this.sent[id].length, id))).toBe(true);
      ids.push(id);
    }
    return ids;
  }

  play(moves: Move[]) {
    for (const move of moves) {
      if (Array.isArray(move)) this.send(move);
      else if (move === 'take') this.take();
      else if (move === 'pump') this.outbox.pump();
      else this.outbox.seal();
      if (move === 'switch') this.outbox.causes ^= SOURCES;
    }
  }

  finish() {
    this.outbox.seal();
    while (this.outbox.pump() || this.take());
  }
}

type Move = number[] | 'take' | 'pump' | 'seal' | 'switch';
/** Small frames, frames of about a slab, and frames larger than the whole ring. */
const lengths = fc.oneof(fc.nat(40), fc.nat(40), fc.integer({ min: 200, max: 240 }), fc.nat(3000));
const move = fc.oneof(
  fc.array(lengths, { minLength: 1, maxLength: 3 }),
  fc.constant('take'),
  fc.constantFrom('pump', 'pump', 'seal', 'switch'),
);
const moves = fc.array<Move>(move, { maxLength: 40, size: 'max' });
const positions = fc.constantFrom(0, 2 ** 31 - 3, -3);

test('frames of any size arrive once, whole and in order, also where the position wraps around', () => {
  const holds = (position: number, script: Move[]) => {
    const channel = new Channel(position);
    channel.play(script);
    channel.finish();
    expect([channel.received, channel.inbox.batches]).toEqual([channel.sent.length, channel.outbox.batches]);
    expect([channel.spilledBytes, channel.mesh.credits.isFinished(ANY)]).toEqual([0, true]);
  };
  fc.assert(fc.property(positions, moves, holds), { seed: 1, numRuns: 200 });
});

test("a cut records just the frames sent before the sender's cut and not taken before the receiver's", () => {
  const holds = (position: number, before: Move[], between: Move[], after: Move[], isSenderFirst: boolean) => {
    const channel = new Channel(position);
    const inFlight: Bytes[] = [];
    let [held, first, end] = [[] as Bytes[], 0, 0];
    const cutSender = () => ([held, end] = [channel.outbox.cut(1), channel.sent.length]);
    const cutReceiver = () => (channel.inbox.record(1, inFlight), (first = channel.received));
    channel.play(before);
    (isSenderFirst ? cutSender : cutReceiver)();
    // A receiver cuts before it reads anything that was published after the sender's cut.
    channel.play(between.filter((next) => !isSenderFirst || next !== 'take'));
    expect(channel.inbox.seekMarker()).toBe(isSenderFirst);
    (isSenderFirst ? cutReceiver : cutSender)();
    channel.play(after);
    expect(channel.inbox.seekMarker()).toBe(true);
    channel.finish();
    const recorded = [...inFlight, ...held].flatMap((batch) => channel.idsIn(new Frame().open(batch)));
    expect(recorded).toEqual([...channel.sent.keys()].slice(first, end));
  };
  fc.assert(fc.property(positions, moves, moves, moves, fc.boolean(), holds), { seed: 1, numRuns: 100 });
});

test('a receiver that puts off its cut takes nothing from after the cut of the sender', () => {
  const holds = (position: number, before: Move[], between: Move[], takes: number) => {
    const channel = new Channel(position);
    channel.play(before);
    const [held, end] = [channel.outbox.cut(1), channel.sent.length];
    channel.play(between.filter((next) => next !== 'take'));
    for (let left = takes; left > 0; left--) channel.take(() => channel.inbox.lookBefore(1));
    const [inFlight, first] = [[] as Bytes[], channel.received];
    channel.inbox.record(1, inFlight);
    expect(channel.inbox.seekMarker()).toBe(true);
    const recorded = [...inFlight, ...held].flatMap((batch) => channel.idsIn(new Frame().open(batch)));
    expect(first).toBeLessThanOrEqual(end);
    expect(recorded).toEqual([...channel.sent.keys()].slice(first, end));
  };
  const sealed = moves.map((script): Move[] => [...script, 'seal']);
  fc.assert(fc.property(positions, sealed, sealed, fc.nat(8), holds), { seed: 1, numRuns: 100 });
});

test('a sender that has spilled is woken once half the ring is free', () => {
  const channel = new Channel(0);
  const senderBell = channel.mesh.bells[1];
  channel.send(new Array(8).fill(200));
  const rung = [0, 1].map(() => (channel.take(), senderBell.count));
  expect(rung).toEqual([0, 1]);
});

test('a doorbell wakes its sleeper, and lets no one sleep through a ring', async () => {
  const [bell] = new Channel(0).mesh.bells;
  const seen = bell.count;
  const asleep = bell.sleep(seen);
  bell.ring();
  expect(await asleep).toBe('ok');
  expect(bell.sleep(seen)).toBeUndefined();
});

test('a doorbell leaves no one asleep whom a slow ringer has taken for woken', async () => {
  const memory = new SharedArrayBuffer(Doorbell.BYTES);
  const bell = new Doorbell(memory, 0);
  onTestFinished(() => void vi.restoreAllMocks());
  // The ringer counts its ring before the listener looks. It does the rest just before the listener begins to wait.
  bell.ring();
  const { waitAsync } = Atomics;
  vi.spyOn(Atomics, 'waitAsync').mockImplementationOnce((...args) => {
    vi.spyOn(Atomics, 'add').mockReturnValueOnce(0);
    bell.ring();
    return waitAsync(...args);
  });
  const woken = bell.sleep(bell.count);
  bell.ring();
  const stillAsleep = Atomics.notify(new Int32Array(memory), 0);
  expect(stillAsleep).toBe(0);
  expect(await woken).toBe('ok');
});

test('all rings together stay within 64 MiB, up to 128 threads', () => {
  for (let threads = 1; threads <= 128; threads++) {
    const { slabs, slabBytes } = ringSizeFor(threads);
    expect((threads + 1) ** 2 * slabs * slabBytes).toBeLessThanOrEqual(64 * 2 ** 20);
  }
});

test('a queue acts as an array does', () => {
  const holds = (pushes: boolean[]) => {
    const [queue, model] = [new Queue<number>(), [] as number[]];
    for (const [item, isPush] of pushes.entries()) {
      if (isPush) for (const list of [queue, model]) list.push(item);
      else expect(queue.shift()).toBe(model.shift());
      expect([queue.first, queue.last, queue.length]).toEqual([model[0], model.at(-1), model.length]);
    }
    expect(queue.toArray()).toEqual(model);
  };
  fc.assert(fc.property(fc.array(fc.boolean(), { minLength: 100, maxLength: 200 }), holds), { seed: 1, numRuns: 30 });
});
