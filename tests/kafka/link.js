// A relay on loopback between two brokers of a test, which the test can cut.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

export class Link {
  isCut = false;
  #sockets = new Set();
  #server;

  static async to(address) {
    const link = new Link();
    const [host, port] = address.split(':');
    link.#server = createServer((near) =>
      link.isCut ? near.destroy() : link.#join(near, connect(Number(port), host)),
    );
    await once(link.#server.listen(0, '127.0.0.1'), 'listening');
    return link;
  }

  get address() {
    return `127.0.0.1:${this.#server.address().port}`;
  }

  cut() {
    this.isCut = true;
    for (const socket of this.#sockets) socket.destroy();
  }

  mend() {
    this.isCut = false;
  }

  close() {
    this.cut();
    this.#server.close();
  }

  #join(near, far) {
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      this.#sockets.add(from);
      from.setNoDelay().pipe(to);
      from.on('error', () => {});
      from.on('close', () => {
        this.#sockets.delete(from);
        to.destroy();
      });
    }
  }
}
