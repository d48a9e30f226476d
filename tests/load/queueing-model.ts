/** The real sender and recorder, on a simulated clock and simulated threads that know every message's true latency. */
import { Recorder } from '../../runtime/load/recorder.js';
import { Sender } from '../../runtime/load/traffic/sender.js';

/** Keys are numbers, and a key's thread is its remainder. With `delayMs`, a turn also waits without holding its thread. */
export async function sendToModel({
  rate = undefined,
  durationMs = 1000,
  threads = 2,
  turnMs = (_index, _thread, _now) => 0.001,
  makeMs = (_index) => 0.0001,
  delayMs = 0,
  ringSize = 20_000,
  concurrency = undefined,
}) {
  let now = 0;
  const queues = Array.from({ length: threads }, () => ({ endTimes: [], replies: [] }));
  const latencies = [];
  let mostWaiting = 0;

  /** When the fullest ring has room again. */
  const opensAt = () => Math.max(...queues.map(({ endTimes }) => endTimes.at(-ringSize) ?? 0));
  const deliver = (key, index) => {
    const { endTimes } = queues[key % threads];
    const startsAt = Math.max(now, endTimes.at(-1) ?? 0);
    endTimes.push(startsAt + turnMs(index, key % threads, startsAt));
    latencies.push(endTimes.at(-1) + delayMs - (rate ? (index * 1000) / rate : now));
    return (endTimes.at(-ringSize) ?? 0) <= now;
  };
  const deliverTimed = (key, index) => {
    const { endTimes, replies } = queues[key % threads];
    const isOpen = deliver(key, index);
    const reply = new Promise((resolve) => replies.push({ at: endTimes.at(-1) + delayMs, resolve }));
    mostWaiting = Math.max(
      mostWaiting,
      queues.reduce((sum, queue) => sum + queue.replies.length, 0),
    );
    return { isOpen, handled: reply };
  };

  let opened;
  const pass = async (ms) => {
    now += ms;
    for (const { replies } of queues) while (replies[0]?.at <= now) replies.shift().resolve();
    if (opensAt() <= now) opened?.();
    for (let tick = 0; tick < 3; tick++) await null;
  };
  const pacer = {
    now: () => now,
    yield: () => pass(0.01),
    rest: () => pass(0.1),
    async waitFor(event, ms) {
      let isOver = false;
      event.then(() => (isOver = true));
      for (const until = now + ms; !isOver && now < until;) await pass(0.1);
    },
  };
  const ready = () => new Promise((resolve) => (opened = resolve));
  const settings = { rate, concurrency, traffic: 'uniform', keys: 100, seed: 1 };
  const message = (_key, index) => ((now += makeMs(index)), index);
  const target = { timesAll: concurrency !== undefined, deliver, deliverTimed, ready };
  const sender = new Sender({ settings, key: String, message }, threads, target, pacer, new AbortController().signal);

  const recorder = new Recorder(0, durationMs);
  const { sent, unsent } = await sender.send(0, durationMs, recorder);
  await pacer.waitFor(sender.finish(), Infinity);
  const sorted = Float64Array.from(latencies).sort();
  const truth = (share) => sorted[Math.ceil(share * sorted.length) - 1];
  return {
    sent,
    unsent,
    elapsedMs: now,
    latency: recorder.latency,
    timeline: recorder.timeline(now),
    truth,
    mostWaiting,
  };
}

/** For `turnMs`: the first turn of that thread after `atMs` takes `ms`. */
export function stallOf(thread, atMs, ms, usualMs = 0.001) {
  let isOver = false;
  return (_index, on, now) => (on === thread && now >= atMs && !isOver ? ((isOver = true), ms) : usualMs);
}
