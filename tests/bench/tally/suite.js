// The tally: a count and a sum per key, beside the two ways of doing it by hand.
export default [
  uniform('1k', 1000, { worker: 2, checkpointed: 1.5 }),
  uniform('100k', 100_000, { worker: 4, checkpointed: 3, loop: 2.5 }),
  uniform('1m', 1_000_000, { worker: 5, checkpointed: 3, loop: 2.5 }),
  otherKeys('zipf', 'Zipf keys', {}),
  otherKeys('uuid', 'UUID keys', { worker: 2 }),
];

function uniform(size, keys, times) {
  const label = `Tally, ${size.replace('m', 'M')} keys`;
  const { contestants, targets } = besideByHand(label, { keys }, times);
  return {
    name: `tally-${size}`,
    title: `A count and a sum for each of ${keys.toLocaleString('en-US')} keys`,
    headline: true,
    contestants: { ...contestants, checkpointed: { file: '../checkpoints/tally.js', args: { keys, hasDir: true } } },
    units: { rate: 'M events/s', checkpoints: '' },
    targets: [
      ...targets,
      {
        of: 'checkpointed.rate',
        over: 'worker.rate',
        atLeast: times.checkpointed,
        chart: ['A hand-written worker', `${label}, checkpointed`],
      },
    ],
  };
}

function otherKeys(kind, keysName, times) {
  return {
    name: `tally-${kind}`,
    title: `The tally of 100,000 ${keysName}`,
    headline: true,
    units: { rate: 'M events/s' },
    ...besideByHand(`Tally, 100k ${keysName}`, { keys: 100_000, kind }, times),
  };
}

function besideByHand(label, args, times) {
  return {
    contestants: {
      keyloom: { file: 'keyloom.js', args },
      worker: { file: 'worker.js', args },
      loop: { file: 'loop.js', args },
    },
    targets: [
      { of: 'keyloom.rate', over: 'worker.rate', atLeast: times.worker, chart: ['A hand-written worker', label] },
      { of: 'keyloom.rate', over: 'loop.rate', atLeast: times.loop, chart: ['A plain loop over a Map', label] },
    ],
  };
}
