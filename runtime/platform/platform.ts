/** All that the host needs from the world: a clock, threads and storage. `keyloom/testing` simulates it. */
import type { KeyloomError } from '../../actors/checks/errors.js';
import type { DeadLetter } from '../../actors/output.js';
import type { Sink } from '../../actors/sink.js';
import type { Folder } from '../checkpoint/folder/folder.js';
import type { ThreadSetup, ToHost, ToThread } from '../protocol/messages.js';
import type { Clock } from '../time/clock.js';
import type { Doorbell } from '../transport/doorbell.js';
import type { RingSize } from '../transport/ring.js';

export interface Platform {
  readonly clock: Clock;
  readonly tuning: Tuning;
  /** Letters and digits that no other call gives, in any process. */
  newId(): string;
  /** As `newId`, for what handlers and listeners get to see. A simulation gives the same ones for one seed. */
  newToken(): string;
  /** A random whole number below 2³¹. */
  newSeed(): number;
  /** An absolute path for one that the user gave. */
  resolve(path: string): string;
  folder(path: string): Folder;
  /**
   * Makes the folder, and keeps other systems out of it. Resolves with the way to unlock. Should the folder or its lock
   * go, `onLost` is called, and no write through `folder(path)` succeeds any more.
   */
  lock(path: string, onLost: (error: Error) => void): Promise<() => void>;
  /** Throws if new threads would not run the code that was started. */
  checkApp(): void;
  /** Where working files go: those of LMDB, and checkpoints without a `dir`. Only what is kept outlives the system. */
  scratch(dir: string | undefined): Scratch;
  /** Keeps dead letters under `dir`, where that is possible. */
  deadLetterSink(dir: string): Sink<unknown> | undefined;
  /** The files of that sink. */
  letterFiles(dir: string): LetterFiles | undefined;
  launch(setups: readonly ThreadSetup[], listener: CrewListener): Crew;
  /** Calls `step` when the bell rings or `wake` is called, and again for as long as it returns true. */
  drive(step: () => boolean, bell: Doorbell, expectsMail: () => boolean): Loop;
  /** Lets other work run, for about that long, or until `signal` aborts. It keeps the process alive. */
  pause(ms: number, signal?: AbortSignal): Promise<void>;
  warn(message: string): void;
  /** A fatal error has no listener. */
  reportFatal(error: Error): void;
}

/** Sizes that a simulation shrinks, to meet their edges sooner. */
export interface Tuning {
  ringSize(threads: number): RingSize;
  readonly minCompactBytes: number;
  readonly blocksPerStep: number;
  /** When the host keeps this much mail for a recovery, it checkpoints early. */
  readonly replayBytes: number;
  readonly checksWrites: boolean;
  /** False where the clock says nothing of the data's time. */
  readonly sparesStrays: boolean;
  /** True where the clock stands still while `settle` waits, so that it must not wait for a retry. */
  readonly settlesAtRest?: boolean;
}

export interface LetterFiles {
  exist(): boolean;
  /** Takes letters out of the published files, durably. */
  erase(isErased: (letter: Partial<DeadLetter>) => boolean): Promise<void>;
}

export interface Scratch {
  /** The folder need not exist yet. */
  pathOf(name: string): string;
  remove(name: string): void;
  removeAll(): void;
  readonly canKeep: boolean;
  /** Sets a folder aside for the next start. */
  keep(name: string): void;
  hasKept(): boolean;
  /** Brings the kept folder back under this name, or removes it if none is given. Returns whether it is back. */
  takeKept(name: string | undefined): boolean;
}

export interface CrewListener {
  onMessage(thread: number, message: ToHost): void;
  /** `thread` is undefined if it is not known which. */
  onDeath(thread: number | undefined, error: KeyloomError): void;
}

/** The threads of one run. */
export interface Crew {
  tell(thread: number, message: ToThread): void;
  /** Resolves once every thread is gone. */
  end(): Promise<void>;
}

export interface Loop {
  wake(): void;
  stop(): void;
}
