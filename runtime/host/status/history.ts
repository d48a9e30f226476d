/** What has happened in the life of a system: its checkpoints, its restarts, and the counts of the runs that have ended. */
import type { Graph } from '../../../actors/graph.js';
import type { CheckpointNote, Incident } from '../../observe/status.js';
import type { Clock } from '../../time/clock.js';
import type { CheckpointInfo } from '../checkpoints/coordinator.js';
import type { Run } from '../runs/run.js';
import { type Counts, noCounts, withRun } from './counts.js';

const KEPT_CHECKPOINTS = 60;
const MAX_ERROR_CHARS = 1000;

export class History {
  readonly startedAt: number;
  readonly checkpoints = {
    completed: 0,
    bytes: 0,
    durationMs: 0,
    failed: 0,
    last: undefined as CheckpointNote | undefined,
    lastFailure: undefined as Incident | undefined,
    history: [] as (CheckpointNote | Incident)[],
  };
  readonly restarts = { total: 0, last: undefined as Incident | undefined };
  /** By actor: 1 once the host has sent to it. */
  readonly isAddressed: Uint8Array;
  private retired: Counts;
  private readonly steadyStart: number;

  constructor(
    private readonly graph: Graph,
    private readonly clock: Clock,
  ) {
    this.startedAt = clock.now();
    this.steadyStart = clock.steady.now();
    this.isAddressed = new Uint8Array(graph.actors.all.length);
    this.retired = noCounts(graph);
  }

  get uptimeMs(): number {
    return Math.round(this.clock.steady.now() - this.steadyStart);
  }

  countsWith(current: Run): Counts {
    return withRun(this.retired, current, this.graph);
  }

  /** Call it as the run stops being the current one. */
  retire(run: Run): void {
    this.retired = this.countsWith(run);
  }

  noteCheckpoint(info: CheckpointInfo): void {
    const { checkpoints } = this;
    checkpoints.completed++;
    checkpoints.bytes += info.bytes;
    checkpoints.durationMs += info.durationMs;
    this.keep((checkpoints.last = { ...info, at: this.clock.now() }));
  }

  noteFailure(error: Error): void {
    this.checkpoints.failed++;
    this.keep((this.checkpoints.lastFailure = this.incident(error)));
  }

  noteRestart(cause: Error): void {
    this.restarts.total++;
    this.restarts.last = this.incident(cause);
  }

  private keep(entry: CheckpointNote | Incident): void {
    if (this.checkpoints.history.push(entry) > KEPT_CHECKPOINTS) this.checkpoints.history.shift();
  }

  private incident({ message }: Error): Incident {
    return { at: this.clock.now(), error: message.slice(0, MAX_ERROR_CHARS) };
  }
}
