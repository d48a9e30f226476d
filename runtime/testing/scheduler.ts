/** Runs all participants, messages and I/O of a simulation on one thread, in an order drawn from its seed. */
import { setImmediate } from 'node:timers';
import type { Loop } from '../platform/platform.js';
import type { Doorbell } from '../transport/doorbell.js';
import type { Random } from './random.js';

interface Task {
  isReady(): boolean;
  run(): void;
  /** How likely it is to be picked. Drawn anew now and then, so that each task falls far behind at times. */
  weight: number;
}

const MAX_TASKS_UNTIL_IDLE = 5000;
/** A turn of the event loop costs more than most tasks do, so one turn runs this many. */
const TASKS_PER_TURN = 32;

export class Scheduler {
  tasksRun = 0;
  private readonly tasks = new Set<Task>();
  private isScheduled = false;
  /** The calls of `runImmediate` that the event loop still owes. */
  private immediates = 0;
  /** Real I/O that is under way. Nothing runs meanwhile, so how long it takes changes nothing. */
  private realOperations = 0;
  private readonly onIdle: { readonly resolve: () => void; readonly by: number }[] = [];

  constructor(private readonly random: Random) {}

  get isIdle(): boolean {
    return !this.isScheduled && this.realOperations === 0;
  }

  drive(step: () => boolean, bell: Doorbell): Loop {
    let isWoken = false;
    let seen = bell.count;
    const task = this.add(
      () => isWoken || bell.count !== seen,
      () => {
        isWoken = false;
        seen = bell.count;
        isWoken = step() || isWoken;
      },
    );
    const wake = (): void => {
      isWoken = true;
      this.schedule();
    };
    return { wake, stop: () => void this.tasks.delete(task) };
  }

  defer(callback: () => void): void {
    const task = this.add(
      () => true,
      () => this.tasks.delete(task) && callback(),
    );
  }

  /** Delivers in order. Returns the way to send, and the way to drop all that is left. */
  channel<T>(deliver: (message: T) => void): { send(message: T): void; close(): void } {
    const queue: T[] = [];
    const task = this.add(
      () => queue.length > 0,
      () => deliver(queue.shift()!),
    );
    const send = (message: T): void => {
      queue.push(message);
      this.schedule();
    };
    return { send, close: () => void this.tasks.delete(task) };
  }

  later(): Promise<void> {
    return new Promise((resolve) => this.defer(resolve));
  }

  async io<T>(operation: Promise<T>): Promise<T> {
    this.realOperations++;
    await Promise.allSettled([operation]);
    this.realOperations--;
    await this.later();
    return operation;
  }

  /** Resolves once nothing is ready to run or, as with an endless source, after many tasks. */
  idle(): Promise<void> {
    this.schedule();
    return new Promise((resolve) => this.onIdle.push({ resolve, by: this.tasksRun + MAX_TASKS_UNTIL_IDLE }));
  }

  private add(isReady: () => boolean, run: () => void): Task {
    const task = { isReady, run, weight: this.drawWeight() };
    this.tasks.add(task);
    this.schedule();
    return task;
  }

  private drawWeight(): number {
    return this.random.pick([1, 1, 1, 0.3, 0.05]);
  }

  /** One task per immediate, so that all promises which a task settles continue before the next. */
  private schedule(): void {
    this.isScheduled = true;
    if (this.immediates > 0) return;
    for (; this.immediates < TASKS_PER_TURN; this.immediates++) setImmediate(this.runImmediate);
  }

  private readonly runImmediate = (): void => {
    this.immediates--;
    if (!this.isScheduled) return;
    this.isScheduled = false;
    if (this.realOperations === 0) this.runOne();
  };

  private runOne(): void {
    const ready: Task[] = [];
    for (const task of this.tasks) if (task.isReady()) ready.push(task);
    while (this.onIdle.length > 0 && (ready.length === 0 || this.onIdle[0].by <= this.tasksRun))
      this.onIdle.shift()!.resolve();
    if (ready.length === 0) return;
    this.tasksRun++;
    let lot = this.random.next() * ready.reduce((sum, { weight }) => sum + weight, 0);
    const task = ready.find(({ weight }) => (lot -= weight) < 0) ?? ready[0];
    if (this.random.chance(0.05)) task.weight = this.drawWeight();
    this.schedule();
    task.run();
  }
}
