/** Prints each problem that `/healthz` would report, once, whether or not anyone asks. */
import { healthOf, type Problem } from '../../observe/health.js';
import { Alarm } from '../../time/clock.js';
import { snapshot } from './snapshot.js';
import type { Watched } from './watched.js';

/** It also bounds how long a thread can be stuck between steps before anyone notices. */
const PERIOD_MS = 2000;

export class Watchdog {
  private readonly alarm: Alarm;
  /** The problems of the last look. One that comes back after it was gone is printed again. */
  private known = new Set<string>();

  constructor(private readonly system: Watched) {
    this.alarm = new Alarm(system.platform.clock.steady, () => this.look());
  }

  start(): void {
    this.alarm.ringBy(this.system.platform.clock.steady.now() + PERIOD_MS);
  }

  stop(): void {
    this.alarm.clear();
  }

  private look(): void {
    const { run, platform } = this.system;
    const problems = healthOf(snapshot(this.system)).problems.filter(({ kind }) => kind !== 'down');
    for (const problem of problems) if (!this.known.has(nameOf(problem))) platform.warn(problem.message);
    this.known = new Set(problems.map(nameOf));
    for (const [thread, watch] of run.watches.entries()) if (!watch.isSilentFor(0)) void run.askForReport(thread);
    this.start();
  }
}

function nameOf(problem: Problem): string {
  return JSON.stringify([problem.kind, 'thread' in problem && problem.thread, 'sink' in problem && problem.sink]);
}
