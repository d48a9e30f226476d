/** The real world: piscina threads, the wall clock and the disk. */
import { randomBytes, randomInt } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { isKeyloomError, KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import { printableLines } from '../../../actors/checks/printable.js';
import { DiskFolder } from '../../checkpoint/folder/disk-folder.js';
import { lockFolder } from '../../checkpoint/folder/folder-lock.js';
import { SystemClock } from '../../time/clock.js';
import { ringSizeFor } from '../../transport/mesh.js';
import type { Platform } from '../platform.js';
import { keepDeadLetters } from './dead-letter-sink.js';
import { EventLoop } from './event-loop.js';
import { PiscinaCrew } from './piscina-crew.js';
import { ScratchFolder } from './scratch-folder.js';

/** `module` is the URL from which threads import the app. */
export function nodePlatform(module: string, threadHeapMb: number | undefined): Platform {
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
    folder: (path) => new DiskFolder(path),
    lock,
    scratch: (dir) => new ScratchFolder(dir),
    deadLetterSink: keepDeadLetters,
    launch(setups, listener) {
      maySpin = setups.length < availableParallelism();
      return new PiscinaCrew(setups, listener, { module, maySpin, threadHeapMb });
    },
    drive: (step, bell, expectsMail) => new EventLoop(step, bell, () => maySpin && expectsMail()),
    pause: (ms) => (ms === 0 ? setImmediate() : setTimeout(ms)),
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

async function lock(path: string): Promise<() => void> {
  try {
    new DiskFolder(path).ensure();
    return await lockFolder(path);
  } catch (cause) {
    if (isKeyloomError(cause)) throw cause;
    throw new KeyloomError(
      'BAD_DIR',
      `${path} cannot be used as dir: ${messageOf(cause)}. Choose a folder that this process may write to.`,
      { cause },
    );
  }
}
