/** The real world: piscina threads, the wall clock and the disk. */
import { randomBytes, randomInt } from 'node:crypto';
import { resolve } from 'node:path';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { isKeyloomError, KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import { printableLines } from '../../../actors/checks/printable.js';
import { DiskFolder } from '../../checkpoint/folder/disk-folder.js';
import type { Claim } from '../../checkpoint/folder/lock/claim.js';
import { lockFolder } from '../../checkpoint/folder/lock/folder-lock.js';
import { OwnedFolder } from '../../checkpoint/folder/owned-folder.js';
import { SystemClock } from '../../time/clock.js';
import { ringSizeFor } from '../../transport/mesh.js';
import { appModuleAt, checkUnchanged } from '../app/app-module.js';
import type { Platform } from '../platform.js';
import { keepDeadLetters } from './dead-letter-sink.js';
import { EventLoop } from './event-loop.js';
import { DiskLetterFiles } from './letter-files.js';
import { PiscinaCrew } from './piscina-crew.js';
import { ScratchFolder } from './scratch-folder.js';
import { heapLimits, thisMachine } from './thread-sizes.js';

/** For one system. Its threads import the app from `url`. */
export function nodePlatform(url: string, threadHeapMb: number | undefined): Platform {
  const module = appModuleAt(url);
  const machine = thisMachine();
  let home: OwnedFolder | undefined;
  let heapWarning: string | undefined;
  // Spinning only helps while every participant has a core to itself.
  let maySpin = false;
  return {
    clock: new SystemClock(),
    tuning: {
      ringSize: ringSizeFor,
      minCompactBytes: 2 ** 18,
      blocksPerStep: 4,
      replayBytes: 2 ** 28,
      checksWrites: false,
      sparesStrays: true,
    },
    newId: () => Date.now().toString(36) + randomBytes(5).toString('hex'),
    newToken: () => randomBytes(10).toString('hex'),
    newSeed: () => randomInt(2 ** 31),
    resolve,
    folder: (path) => (path === home?.path ? home : new DiskFolder(path)),
    async lock(path, onLost) {
      const owned = (home = new OwnedFolder(path, await claim(path), onLost));
      return () => owned.unlock();
    },
    checkApp: () => checkUnchanged(module),
    scratch: (dir) => new ScratchFolder(dir, () => home?.isOwned() ?? true),
    deadLetterSink: keepDeadLetters,
    letterFiles: (dir) => new DiskLetterFiles(dir),
    launch(setups, listener) {
      maySpin = setups.length < machine.cores;
      const { limits, warning } = heapLimits(machine, setups.length, threadHeapMb);
      if (warning !== undefined && warning !== heapWarning) warn((heapWarning = warning));
      return new PiscinaCrew(setups, listener, { module, maySpin, resourceLimits: limits });
    },
    drive: (step, bell, expectsMail) => new EventLoop(step, bell, () => maySpin && expectsMail()),
    pause: (ms, signal) => (ms === 0 ? setImmediate() : setTimeout(ms, undefined, { signal }).catch(() => {})),
    warn,
    reportFatal(error) {
      console.error(error);
      process.exitCode = 1;
    },
  };
}

export function warn(message: string): void {
  console.error('%s', `keyloom: ${printableLines(message)}`);
}

async function claim(path: string): Promise<Claim> {
  try {
    new DiskFolder(path).ensure();
    return await lockFolder(path, warn);
  } catch (cause) {
    if (isKeyloomError(cause)) throw cause;
    throw new KeyloomError(
      'BAD_DIR',
      `${path} cannot be used as dir: ${messageOf(cause)}. Choose a folder that this process may write to.`,
      { cause },
    );
  }
}
