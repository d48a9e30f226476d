/** The threads of one run, as tasks of a scheduler. Each has a real `Worker`. */
import { getHeapStatistics } from 'node:v8';
import type { KeyloomError } from '../../actors/checks/errors.js';
import type { Graph } from '../../actors/graph.js';
import type { Crew, CrewListener } from '../platform/platform.js';
import type { ThreadSetup, ToHost, ToThread } from '../protocol/messages.js';
import type { Clock } from '../time/clock.js';
import { Worker } from '../worker/worker.js';
import type { Scheduler } from './scheduler.js';
import type { SimulatedDisk } from './simulated-disk.js';

interface SimulatedThread {
  tell(message: ToThread): void;
  /** It stops at once. The result resolves when its real files are closed. */
  kill(): Promise<void>;
}

interface World {
  readonly scheduler: Scheduler;
  readonly clock: Clock;
  readonly disk: SimulatedDisk;
  /** By sink: where to put copies of the records that it is given. Undefined if no one wants them. */
  readonly written: readonly unknown[][] | undefined;
}

export class SimulatedCrew implements Crew {
  private readonly threads: readonly SimulatedThread[];

  constructor(
    setups: readonly ThreadSetup[],
    private readonly listener: CrewListener,
    private readonly world: World,
    graphOf: () => Graph,
  ) {
    this.threads = setups.map((setup) => this.startThread(setup, graphOf()));
  }

  get size(): number {
    return this.threads.length;
  }

  tell(thread: number, message: ToThread): void {
    this.threads[thread].tell(message);
  }

  /** The other threads go on until the host hears of it. */
  killThread(thread: number, error: KeyloomError): void {
    void this.threads[thread].kill();
    this.world.scheduler.defer(() => this.listener.onDeath(thread, error));
  }

  async end(): Promise<void> {
    await Promise.all(this.threads.map((thread) => thread.kill()));
  }

  private startThread(setup: ThreadSetup, graph: Graph): SimulatedThread {
    const { scheduler, clock, disk, written } = this.world;
    let disposed: Promise<void> | undefined;
    const toHost = scheduler.channel<ToHost>((message) => this.listener.onMessage(setup.thread, message));
    const toThread = scheduler.channel<ToThread>((message) => void worker.handle(message));
    const worker: Worker = new Worker(setup, graph, {
      clock,
      folder: (path) => disk.folder(path, () => !disposed),
      tellHost: (message) => toHost.send(message),
      wake: () => loop.wake(),
      io: (operation) => scheduler.io(operation),
      seeWrite(sink, records) {
        if (written)
          for (const record of records) written[sink].push(worker.participant.codec.stored.copy(record, 'record'));
      },
      heapBytes: () => getHeapStatistics().used_heap_size,
    });
    const loop = scheduler.drive(() => worker.step(), worker.participant.mesh.bells[setup.thread]);
    return {
      tell: (message) => toThread.send(message),
      kill() {
        loop.stop();
        toHost.close();
        toThread.close();
        return (disposed ??= worker.dispose());
      },
    };
  }
}
