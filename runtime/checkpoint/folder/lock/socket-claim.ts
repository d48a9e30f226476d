/**
 * A claim that is a listening socket. The operating system ends it with its process, and answers for one that is frozen,
 * so neither a pid nor a clock is involved. Containers that share the folder on one machine all reach it.
 */
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import net from 'node:net';
import { basename, dirname, join } from 'node:path';
import { type Claim, isAt, removeClaim } from './claim.js';

/** Undefined if the folder cannot hold a socket that works. File systems say that in many ways. */
export async function claimBySocket(path: string): Promise<Claim | undefined> {
  const alias = shortAlias(path);
  const server = await listen(alias.path).catch(() => undefined);
  const withdraw = (): void => {
    server?.close();
    removeClaim(path);
    alias.release();
  };
  // Another user's process must be able to find out that this one is dead.
  await fs.promises.chmod(path, 0o666).catch(() => {});
  const file = server && (await isListening(path)) && fs.statSync(path, { throwIfNoEntry: false });
  if (file) return { isInPlace: () => isAt(path, () => file), withdraw };
  withdraw();
  return undefined;
}

export function isListening(path: string): Promise<boolean> {
  const alias = shortAlias(path);
  return new Promise<boolean>((resolve) => {
    const socket = net.connect(alias.path, () => {
      socket.destroy();
      resolve(true);
    });
    socket.on('error', ({ code }: NodeJS.ErrnoException) => resolve(code === 'EAGAIN' || code === 'EACCES'));
  }).finally(() => alias.release());
}

export function listen(address: string): Promise<net.Server> {
  return new Promise((resolve, reject) => {
    const server = net.createServer((socket) => socket.destroy()).unref();
    server.on('error', reject).listen({ path: address, exclusive: true }, () => resolve(server));
  });
}

/** The address of a socket may have only about 100 bytes. `release` may be called twice. */
function shortAlias(path: string): { path: string; release(): void } {
  if (Buffer.byteLength(path) < 100) return { path, release: () => {} };
  if (fs.existsSync('/proc/self/fd')) {
    const open = [fs.openSync(dirname(path), 'r')];
    return {
      path: `/proc/self/fd/${open[0]}/${basename(path)}`,
      release: () => open.splice(0).forEach((fd) => fs.closeSync(fd)),
    };
  }
  const link = `/tmp/keyloom-${randomBytes(6).toString('hex')}`;
  fs.symlinkSync(dirname(path), link);
  return { path: join(link, basename(path)), release: () => removeClaim(link) };
}
