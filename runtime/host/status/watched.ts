/** What the status of a system is read from. */
import type { Graph } from '../../../actors/graph.js';
import type { Store } from '../../checkpoint/store.js';
import type { RestartsStatus, Status } from '../../observe/status.js';
import type { Platform } from '../../platform/platform.js';
import type { CheckpointInfo, Coordinator } from '../checkpoints/coordinator.js';
import type { Calls } from '../mail/calls.js';
import type { Run } from '../runs/run.js';
import type { Settings } from '../settings.js';
import type { History } from './history.js';

export interface Watched {
  readonly graph: Graph;
  readonly settings: Settings;
  readonly platform: Platform;
  readonly phase: Status['phase'];
  readonly run: Run;
  readonly runs: { readonly calls: Calls };
  readonly history: History;
  readonly restarts: Pick<RestartsStatus, 'inARow' | 'downMs' | 'rescalingMs' | 'upMs'>;
  readonly store: Store;
  readonly coordinator: Coordinator;
  readonly lastCheckpoint: CheckpointInfo | undefined;
  withRun<T>(work: (run: Run) => Promise<T>): Promise<T>;
}
