/** What the parts of a worker get from the thread that it runs on, be that a real or a simulated one. */
import type { Folder } from '../checkpoint/folder/folder.js';
import type { ThreadSetup, ToHost } from '../protocol/messages.js';
import type { Scoreboard } from '../protocol/scoreboard.js';
import type { Backpressure } from '../routing/backpressure.js';
import type { Participant } from '../routing/participant.js';
import type { Clock } from '../time/clock.js';

export interface ThreadDriver {
  readonly clock: Clock;
  folder(path: string): Folder;
  tellHost(message: ToHost): void;
  /** Asks for another `step`, after something happened outside one. */
  wake(): void;
  /** Passes on the outcome of real I/O. A simulation delivers it at a moment drawn from its seed. */
  io<T>(operation: Promise<T>): Promise<T>;
  heapBytes(): number;
  /** Only a test system has it. It is shown the records of each `write`, before the sink can change them. */
  seeWrite?(sink: number, records: readonly unknown[]): void;
}

export interface ThreadServices {
  readonly setup: ThreadSetup;
  readonly participant: Participant;
  readonly driver: ThreadDriver;
  readonly scoreboard: Scoreboard;
  readonly backpressure: Backpressure;
  /** Ends the thread's work. Unless `isFatal`, the host may restart it from a checkpoint. */
  fail(error: unknown, isFatal: boolean): void;
  /** Says that the next periodic checkpoint has something to store. */
  markChanged(): void;
}
