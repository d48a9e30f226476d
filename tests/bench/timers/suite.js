// What one timer costs, and whether that grows with their number.
//
// Event-time timers, scattered over a day, go through the public API. They are registered, deleted in another order of
// keys, registered again, and fired by one watermark. One such cycle warms up. In `timers-sparse`, each register and
// delete includes a message and the key's lookup.
export default [
  { ...timers('timers-sparse', 'One timer a key, so each register and delete includes a message', 1), long: true },
  timers('timers-dense', 'A hundred timers a key, set in one turn, so the timers alone count', 100),
];

function timers(name, title, timersPerKey) {
  return {
    name,
    title,
    contestants: {
      '100k': { file: 'keyloom.js', args: { timers: 100_000, timersPerKey, cycles: 5 } },
      '1m': { file: 'keyloom.js', args: { timers: 1_000_000, timersPerKey, cycles: 1 } },
    },
    units: { register: 'ns', delete: 'ns', fire: 'ns' },
    targets: ['register', 'delete', 'fire'].map((step) => ({ of: `1m.${step}`, over: `100k.${step}`, atMost: 3 })),
  };
}
