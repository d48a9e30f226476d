// The tally: a count and a sum per key, beside the two ways of doing it by hand.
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
