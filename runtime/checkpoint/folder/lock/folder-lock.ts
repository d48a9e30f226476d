/** Lets one process own a folder. Its claim lies in the folder, so containers that share the folder see it too. */
import { createHash, randomBytes, randomInt } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { KeyloomError } from '../../../../actors/checks/errors.js';
import { type Claim, isAt } from './claim.js';
import { claimByLease, isLeaseHeld, LEASE_MS } from './lease-claim.js';
import { claimBySocket, isListening, listen } from './socket-claim.js';

const PREFIX = '.lock-';
const LEASE_SUFFIX = '.lease';
const MAX_BACKOFF_MS = 20;

/**
 * The folder must exist. Each contender claims first and looks for others second, so of two that race at least one sees
 * the other. It then steps back, and gives up only if the other still claims, so they cannot both give up.
 */
export async function lockFolder(path: string, warn: (message: string) => void, leaseMs = LEASE_MS): Promise<Claim> {
  if (process.platform === 'win32') return lockByPipe(path);
  const rivals = new Rivals(path, warn, leaseMs);
  for (;;) {
    const own = PREFIX + randomBytes(6).toString('hex');
    const claim = (await claimBySocket(join(path, own))) ?? claimByLease(join(path, own + LEASE_SUFFIX), leaseMs);
    let others: string[];
    try {
      others = fs.readdirSync(path).filter((name) => name.startsWith(PREFIX) && !name.startsWith(own));
      // A rival that looked just before this one listened has taken its file for a leftover.
      if (!(await rivals.isAnyAlive(others)) && claim.isInPlace()) {
        // This is what stops an owner that was only frozen, so it must not fail unseen.
        for (const other of others) fs.rmSync(join(path, other), { force: true });
        return claim;
      }
    } catch (error) {
      claim.withdraw();
      throw error;
    }
    claim.withdraw();
    await setTimeout(randomInt(MAX_BACKOFF_MS));
    if (await rivals.isAnyAlive(others)) throw locked(path);
  }
}

/** Judges the claims of others. It waits out each lease only once, and not at all when another claim is alive. */
class Rivals {
  /** By name: the verdicts that are pending, and those that found the owner dead. */
  private readonly leases = new Map<string, Promise<boolean>>();

  constructor(
    private readonly path: string,
    private readonly warn: (message: string) => void,
    private readonly leaseMs: number,
  ) {}

  isAnyAlive(names: readonly string[]): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const verdicts = names.map(async (name) => (await this.isAlive(name)) && resolve(true));
      Promise.all(verdicts).then(() => resolve(false), reject);
    });
  }

  private async isAlive(name: string): Promise<boolean> {
    const { path, leases, leaseMs } = this;
    if (!name.endsWith(LEASE_SUFFIX)) return isListening(join(path, name));
    const onWait = (): void =>
      this.warn(`The last owner of ${path} seems to be gone. This start waits up to ${leaseMs / 1000} s to be sure.`);
    if (!leases.has(name)) leases.set(name, isLeaseHeld(join(path, name), leaseMs, onWait));
    const isAlive = await leases.get(name)!;
    if (isAlive) leases.delete(name);
    // The verdict may be older than this call, and its claim withdrawn since.
    return isAlive && fs.existsSync(join(path, name));
  }
}

/** Windows has no socket files. A pipe ends with its process too. */
async function lockByPipe(path: string): Promise<Claim> {
  const name = createHash('sha256').update(fs.realpathSync(path)).digest('hex').slice(0, 16);
  const server = await listen(`\\\\.\\pipe\\keyloom-${name}`).catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'EADDRINUSE' ? locked(path) : error;
  });
  const folder = fs.statSync(path);
  return { isInPlace: () => isAt(path, () => folder), withdraw: () => void server.close() };
}

function locked(path: string): KeyloomError {
  return new KeyloomError(
    'DIR_LOCKED',
    `${path} is in use by another running system. Stop that one, or give this one its own dir.`,
  );
}
