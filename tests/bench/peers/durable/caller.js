// One caller of the load generator: a kept-alive connection on loopback, with one request at a time for one key.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';

const BODY = JSON.stringify({ amount: 1 });

/** It writes HTTP itself, because Node's client would take more of the shared cores than either server. */
export async function connectCaller(port, key) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true }).setEncoding('latin1');
  await once(socket, 'connect');
  const head = [`POST /${key} HTTP/1.1`, 'host: 127.0.0.1', 'content-type: application/json'];
  const request = Buffer.from([...head, `content-length: ${BODY.length}`, '', BODY].join('\r\n'));
  let pending;
  let received = '';

  socket.on('error', (error) => pending?.reject(error));
  socket.on('close', () => pending?.reject(new Error(`The server closed the connection of ${key}.`)));
  socket.on('data', (chunk) => {
    received += chunk;
    const bodyAt = received.indexOf('\r\n\r\n') + 4;
    if (bodyAt < 4 || received.length < bodyAt + Number(/content-length: (\d+)/i.exec(received)?.[1])) return;
    if (received.startsWith('HTTP/1.1 200')) pending.resolve(received.slice(bodyAt));
    else pending.reject(new Error(`${key} got this answer: ${received}`));
    received = '';
  });

  return {
    /** Deposits 1, and checks that the reply is `balance`. */
    async deposit(balance) {
      socket.write(request);
      const reply = await new Promise((resolve, reject) => (pending = { resolve, reject }));
      assert.equal(JSON.parse(reply).balance, balance);
    },
    close: () => socket.destroy(),
  };
}
