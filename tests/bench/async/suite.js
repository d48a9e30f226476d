// Turns that wait, beside the time that their concurrency allows.
//
// Each key awaits a timer of 10 ms. `allowed` is 10 ms for each wave of `concurrency` turns. `pool` makes the same
// waits in a bare pool of promises.
export default [awaiting(256), awaiting(1000)];

function awaiting(concurrency) {
  const args = { keys: 10_000, waitMs: 10, concurrency };
  return {
    name: `async-${concurrency}`,
    title: `10,000 keys that each await 10 ms, ${concurrency} at once`,
    contestants: { keyloom: { file: 'keyloom.js', args }, pool: { file: 'pool.js', isPeer: true, args } },
    units: { time: 'ms', allowed: 'ms' },
    targets: [
      { of: 'keyloom.time', over: 'keyloom.allowed', atMost: 1.5 },
      { of: 'keyloom.time', over: 'pool.time' },
    ],
  };
}
