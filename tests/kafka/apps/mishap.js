// Makes something go wrong at one step of a transaction, which it sees on the client's diagnostics channel.
import { tracingChannel } from 'node:diagnostics_channel';
import { writeSync } from 'node:fs';

const API_KEYS = { produce: 0, init: 22, addPartitions: 24, end: 26 };

const ACTIONS = {
  kill: () => process.kill(process.pid, 'SIGKILL'),
  /** The request has gone out, and its answer is lost. */
  hangUp: (connection) => connection.socket.destroy(),
  /** Until the process gets SIGCONT. */
  freeze: () => process.kill(process.pid, 'SIGSTOP'),
  stall: () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2500),
};

/** `at` is 'start', before the request is written, 'end', after that, or 'asyncStart', when the answer has come. */
export function arm({ action, api, at, skips }) {
  let seen = 0;
  tracingChannel('plt:kafka:connections:api')[at].subscribe(({ apiKey, connection }) => {
    if (apiKey !== API_KEYS[api] || seen++ !== skips) return;
    writeSync(1, 'mishap\n');
    ACTIONS[action](connection);
  });
}
