/**
 * A claim that is a plain file, for a folder that cannot hold a socket. Its owner keeps it open and counts in it.
 *
 *     a count in 16 digits | { "space": "...", "pid": 7, "fd": 20 }
 *
 * A rival that sees the same processes asks the kernel whether that descriptor is still open, which is exact and
 * quick. Any other watches the count by its own monotonic clock, so the times of two machines are never compared.
 */
import fs from 'node:fs';
import { basename } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { type Claim, isAt, isGone, removeClaim } from './claim.js';

/** A count that stands still for this long belongs to a dead or frozen process. */
export const LEASE_MS = 10_000;
const BEATS_PER_LEASE = 25;
const LOOKS_PER_LEASE = 100;
const DIGITS = 16;

/** On a thread of its own, so that a host which is busy for long keeps its lease. */
const HEARTBEAT = `
  const fs = require('node:fs');
  const { path, beatMs } = require('node:worker_threads').workerData;
  const fd = fs.openSync(path, 'r+');
  let count = 0;
  function beat() {
    try {
      fs.writeSync(fd, String(++count).padStart(${DIGITS}, '0'), 0);
      fs.fdatasyncSync(fd);
    } catch {}
  }
  beat();
  setInterval(beat, beatMs);
`;

interface Owner {
  /** Names the kernel and the namespace in which `pid` counts. Missing where there is no `/proc` to ask. */
  readonly space?: string;
  readonly pid: number;
  readonly fd: number;
}

export function claimByLease(path: string, leaseMs: number): Claim {
  const open = [fs.openSync(path, 'wx')];
  const [fd] = open;
  let heartbeat: Worker | undefined;
  const withdraw = (): void => {
    void heartbeat?.terminate();
    for (const each of open.splice(0)) fs.closeSync(each);
    removeClaim(path);
  };
  try {
    fs.writeSync(fd, '0'.repeat(DIGITS) + JSON.stringify({ space: ownSpace(), pid: process.pid, fd } satisfies Owner));
    const workerData = { path, beatMs: leaseMs / BEATS_PER_LEASE };
    // Without the flags of the process, so that it runs no preloaded code. If it fails, a rival may take the folder.
    heartbeat = new Worker(HEARTBEAT, { eval: true, workerData, execArgv: [], env: {} }).on('error', () => {});
    heartbeat.unref();
  } catch (error) {
    withdraw();
    throw error;
  }
  return { isInPlace: () => open.length > 0 && isAt(path, () => fs.fstatSync(fd)), withdraw };
}

/** Takes a whole lease if the owner is dead and out of the kernel's sight. `onWait` is called once that looks likely. */
export async function isLeaseHeld(path: string, leaseMs: number, onWait: () => void): Promise<boolean> {
  const first = contentOf(path);
  if (first === undefined) return false;
  const isOpen = askKernel(path, first);
  if (isOpen !== undefined) return isOpen;
  // Looks are counted, so that a pause of this process or of the whole machine does not use up the lease.
  for (let look = 1; look <= LOOKS_PER_LEASE; look++) {
    await setTimeout(leaseMs / LOOKS_PER_LEASE);
    const content = contentOf(path);
    if (content !== first) return content !== undefined;
    if (look === LOOKS_PER_LEASE / 5) onWait();
  }
  return false;
}

/** Undefined if the kernel cannot tell. A pid that was reused has no file of this name open. */
function askKernel(path: string, content: string): boolean | undefined {
  const owner = attempt(() => JSON.parse(content.slice(DIGITS)) as Owner);
  if (owner?.space === undefined || owner.space !== ownSpace()) return undefined;
  const descriptor = `/proc/${owner.pid}/fd/${owner.fd}`;
  try {
    if (!basename(fs.readlinkSync(descriptor)).startsWith(basename(path))) return false;
    // Another file of that name is the original of a copy, or this one as another mount shows it.
    return isAt(path, () => fs.statSync(descriptor)) ? true : undefined;
  } catch (error) {
    return isGone(error) && !isOfAnotherUser(owner.pid) ? false : undefined;
  }
}

/** `/proc` may be set to hide such a process. */
function isOfAnotherUser(pid: number): boolean {
  try {
    // Signal 0 only asks.
    return !process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}

function ownSpace(): string | undefined {
  return attempt(() => {
    // Otherwise `/proc` is that of another namespace.
    if (fs.readlinkSync('/proc/self') !== String(process.pid)) return undefined;
    return `${fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()} ${fs.readlinkSync('/proc/self/ns/pid')}`;
  });
}

function contentOf(path: string): string | undefined {
  try {
    return fs.readFileSync(path, 'utf8');
  } catch (error) {
    if (isGone(error)) return undefined;
    throw error;
  }
}

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
