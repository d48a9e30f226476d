/** A world for the real engine to run in, in which one seed decides everything. */
import { posix } from 'node:path';
import { KeyloomError } from '../../actors/checks/errors.js';
import type { Graph } from '../../actors/graph.js';
import type { Folder } from '../checkpoint/folder/folder.js';
import { warn } from '../platform/node/node-platform.js';
import { ScratchFolder } from '../platform/node/scratch-folder.js';
import type { Crew, CrewListener, Loop, Platform, Scratch, Tuning } from '../platform/platform.js';
import type { ThreadSetup } from '../protocol/messages.js';
import type { Doorbell } from '../transport/doorbell.js';
import { Random } from './random.js';
import { Scheduler } from './scheduler.js';
import { SimulatedClock } from './simulated-clock.js';
import { SimulatedCrew } from './simulated-crew.js';
import { SimulatedDisk } from './simulated-disk.js';

const TUNING: Tuning = {
  ringSize: () => ({ slabs: 8, slabBytes: 2 ** 13 }),
  minCompactBytes: 2 ** 14,
  blocksPerStep: 16,
  replayBytes: 2 ** 24,
  checksWrites: true,
  sparesStrays: false,
  settlesAtRest: true,
};

/** Run ids end up in the names of real files, so they must differ between tests even when the seeds do not. */
let worlds = 0;

export class SimulatedPlatform implements Platform {
  readonly random: Random;
  readonly scheduler: Scheduler;
  readonly clock: SimulatedClock;
  readonly disk: SimulatedDisk;
  warn = warn;
  /** By sink. While it is set, it gets a copy of each record that a sink is given. */
  written: readonly unknown[][] | undefined = undefined;
  /** A real folder in which a stop keeps LMDB's files. Whoever sets it removes it. */
  realDir: string | undefined = undefined;
  private crew: SimulatedCrew | undefined = undefined;
  /** Counts the crashes. What was opened before one is dead after it. */
  private life = 0;
  private ids = 0;
  private readonly world = `${Date.now().toString(36)}w${worlds++}p${process.pid}`;

  /** `graphOf` builds the app anew for a thread, as importing it would. */
  constructor(
    seed: number,
    now: number,
    private readonly graphOf: () => Graph,
    readonly tuning = TUNING,
  ) {
    this.random = new Random(seed);
    this.scheduler = new Scheduler(this.random);
    this.clock = new SimulatedClock(now, this.random, (callback) => this.scheduler.defer(callback));
    this.disk = new SimulatedDisk(this.scheduler, this.random);
  }

  newId(): string {
    return `${this.world}r${String(++this.ids).padStart(6, '0')}`;
  }

  newToken(): string {
    return `test${++this.ids}`;
  }

  newSeed(): number {
    return this.random.below(2 ** 31);
  }

  resolve(path: string): string {
    return posix.resolve('/', path);
  }

  folder(path: string): Folder {
    const { life } = this;
    return this.disk.folder(path, () => life === this.life);
  }

  /** No other system can reach this disk. */
  lock(): Promise<() => void> {
    return Promise.resolve(() => {});
  }

  /** Its threads import nothing. */
  checkApp(): void {}

  /** LMDB is real in a simulation too. */
  scratch(): Scratch {
    return new ScratchFolder(this.realDir);
  }

  deadLetterSink(): undefined {
    return undefined;
  }

  letterFiles(): undefined {
    return undefined;
  }

  launch(setups: readonly ThreadSetup[], listener: CrewListener): Crew {
    return (this.crew = new SimulatedCrew(setups, listener, this, this.graphOf));
  }

  drive(step: () => boolean, bell: Doorbell): Loop {
    return this.scheduler.drive(step, bell);
  }

  pause(): Promise<void> {
    return this.scheduler.later();
  }

  /** It leaves the exit code alone: the test sees the error wherever it awaits the system. */
  reportFatal(error: Error): void {
    this.warn(error.stack ?? error.message);
  }

  killRandomThread(): void {
    const thread = this.random.below(this.crew!.size);
    this.crew!.killThread(thread, new KeyloomError('THREAD_DIED', `Thread ${thread} died: the simulation killed it.`));
  }

  /** Ends every thread and cuts the power, at this instant. */
  crash(): void {
    this.life++;
    void this.crew?.end();
    this.disk.losePower();
  }
}
