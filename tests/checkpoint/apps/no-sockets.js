// Makes every folder look like one on a volume that cannot hold a socket.
import net from 'node:net';

/** Returns the way to undo it. */
export function refuseSockets() {
  const { listen } = net.Server.prototype;
  net.Server.prototype.listen = function (options, ...rest) {
    if (!options?.path) return listen.call(this, options, ...rest);
    process.nextTick(() => this.emit('error', Object.assign(new Error('listen ENOTSUP'), { code: 'ENOTSUP' })));
    return this;
  };
  return () => void (net.Server.prototype.listen = listen);
}
