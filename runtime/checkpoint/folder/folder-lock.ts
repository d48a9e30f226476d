/**
 * Lets one process own a folder. The lock is a listening socket, so the operating system ends it with its process, and
 * no pid is involved. Its file lies in the folder, so containers that share the folder see it too.
 */
import { createHash, randomBytes, randomInt } from 'node:crypto';
import fs from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { KeyloomError } from '../../../actors/checks/errors.js';

const PREFIX = '.lock-';
const MAX_BACKOFF_MS = 20;
/** What file systems without sockets answer. */
const UNSUPPORTED = ['EOPNOTSUPP', 'ENOTSUP', 'EPERM', 'EINVAL', 'EIO', 'ENOSYS'];

/** The folder must exist. Resolves with the way to unlock. */
export async function lockFolder(path: string): Promise<() => void> {
  const name = `keyloom-${createHash('sha256').update(fs.realpathSync(path)).digest('hex').slice(0, 16)}`;
  if (process.platform === 'win32') return lockPipe(path, `\\\\.\\pipe\\${name}`);
  try {
    return await lockIn(path, path);
  } catch (error) {
    if (!UNSUPPORTED.includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
    fs.mkdirSync(join(tmpdir(), name), { recursive: true });
    return lockIn(join(tmpdir(), name), path);
  }
}

/**
 * Each contender listens first and looks for others second, so of two that race at least one sees the other. It then
 * steps back, and gives up only if the other still listens, so they cannot both give up.
 */
async function lockIn(place: string, path: string): Promise<() => void> {
  const alias = shortAlias(place);
  const locks = (): string[] => fs.readdirSync(place).filter((name) => name.startsWith(PREFIX));
  const isAnyHeld = async (names: readonly string[]): Promise<boolean> =>
    (await Promise.all(names.map((name) => isListening(join(alias.path, name))))).includes(true);
  let stepBack = (): void => {};
  const unlock = (): void => {
    stepBack();
    alias.release();
  };
  try {
    for (;;) {
      const own = PREFIX + randomBytes(6).toString('hex');
      stepBack = await openSocketFile(join(alias.path, own));
      const others = locks().filter((name) => name !== own);
      // A rival that looked just before this one listened has taken its file for a leftover.
      if (!(await isAnyHeld(others)) && locks().includes(own)) {
        for (const other of others) fs.rmSync(join(place, other), { force: true });
        return unlock;
      }
      stepBack();
      await setTimeout(randomInt(MAX_BACKOFF_MS));
      if (await isAnyHeld(others)) throw locked(path);
    }
  } catch (error) {
    unlock();
    throw error;
  }
}

/** Resolves with the way to close and remove it, which may be called twice. */
async function openSocketFile(address: string): Promise<() => void> {
  const server = await listen(address);
  // Another user's process must be able to find out that this one is dead.
  await fs.promises.chmod(address, 0o666).catch(() => {});
  return () => {
    server.close();
    fs.rmSync(address, { force: true });
  };
}

async function lockPipe(path: string, pipe: string): Promise<() => void> {
  const server = await listen(pipe).catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'EADDRINUSE' ? locked(path) : error;
  });
  return () => void server.close();
}

/** The address of a socket may have only about 100 bytes. */
function shortAlias(place: string): { path: string; release(): void } {
  if (Buffer.byteLength(place) < 80) return { path: place, release: () => {} };
  if (fs.existsSync('/proc/self/fd')) {
    const fd = fs.openSync(place, 'r');
    return { path: `/proc/self/fd/${fd}`, release: () => fs.closeSync(fd) };
  }
  const path = `/tmp/keyloom-${randomBytes(6).toString('hex')}`;
  fs.symlinkSync(place, path);
  return { path, release: () => fs.rmSync(path, { force: true }) };
}

function listen(address: string): Promise<net.Server> {
  return new Promise((resolve, reject) => {
    const server = net.createServer((socket) => socket.destroy()).unref();
    server.on('error', reject).listen({ path: address, exclusive: true }, () => resolve(server));
  });
}

function isListening(address: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = net.connect(address, () => {
      socket.destroy();
      resolve(true);
    });
    socket.on('error', ({ code }: NodeJS.ErrnoException) => resolve(code === 'EAGAIN' || code === 'EACCES'));
  });
}

function locked(path: string): KeyloomError {
  return new KeyloomError(
    'DIR_LOCKED',
    `${path} is in use by another running system. Stop that one, or give this one its own dir.`,
  );
}
