// The tally: a count and a sum per key, beside the two ways of doing it by hand.
//
// Two million events { user, amount, at } are made beforehand, each with a uniformly random key in a string of its own.
// One pass warms up, and three are timed until the last event is handled. Then every key is compared with the events.
// `tally-zipf` draws the key of rank r in proportion to 1 / r, and `tally-uuid` has keys of 36 characters.
//
// - keyloom: the host sends each event to an actor with two value states.
// - worker: msgpackr packs batches of 1,000 events with a shared record structure, and they are transferred to a thread
//   that keeps a Map.
// - loop: a plain loop over a Map, with no thread and no copying.
// - checkpointed: Keyloom with a checkpoint every second, timed for at least four seconds and checked after a restart.
//
// Not like for like: the worker saves nothing. The loop sees the same strings in every pass, so V8 hashes each only
// once, where Keyloom and the worker hash every key anew.
//
// At 1,000 keys the host is the limit: it reads and hashes each key, and checks, encodes and routes each message, where
// the worker's host sends whole batches and hashes nothing. At more keys the thread is the limit, through cache misses
// on the key's entry, row and string. Past 262,144 keys it also makes the key's string anew for each message. At a
// million keys with checkpoints, nearly every other event is the first for its key since the last checkpoint, and so
// costs a record, which is as dear as the turn.
export default [
  uniform('1k', 1000, { worker: 2, checkpointed: 1.5 }),
  uniform('100k', 100_000, { worker: 4, checkpointed: 3, loop: 2.5 }),
  uniform('1m', 1_000_000, { worker: 5, checkpointed: 3, loop: 2.5 }),
  otherKeys('zipf', 'Zipf keys'),
  otherKeys('uuid', 'UUID keys', 2),
];

function uniform(size, keys, times) {
  const label = `Tally, ${size.replace('m', 'M')} keys`;
  return {
    name: `tally-${size}`,
    title: `A count and a sum for each of ${keys.toLocaleString('en-US')} keys`,
    headline: true,
    contestants: {
      ...contestantsFor({ keys }),
      loop: { file: 'loop.js', isPeer: true, args: { keys } },
      checkpointed: { file: '../checkpoints/tally.js', args: { keys, hasDir: true } },
    },
    units: { rate: 'M events/s', checkpoints: '' },
    targets: [
      overTheWorker('keyloom', times.worker, label),
      overTheWorker('checkpointed', times.checkpointed, `${label}, checkpointed`),
      { of: 'keyloom.rate', over: 'loop.rate', atLeast: times.loop, chart: ['A plain loop over a Map', label] },
    ],
  };
}

function otherKeys(kind, keysName, times) {
  return {
    name: `tally-${kind}`,
    title: `The tally of 100,000 ${keysName}`,
    headline: true,
    contestants: contestantsFor({ keys: 100_000, kind }),
    units: { rate: 'M events/s' },
    targets: [overTheWorker('keyloom', times, `Tally, 100k ${keysName}`)],
  };
}

function contestantsFor(args) {
  return { keyloom: { file: 'keyloom.js', args }, worker: { file: 'worker.js', isPeer: true, args } };
}

function overTheWorker(contestant, atLeast, label) {
  return { of: `${contestant}.rate`, over: 'worker.rate', atLeast, chart: ['A hand-written worker', label] };
}
