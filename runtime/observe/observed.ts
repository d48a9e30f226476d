/** What the server needs of the system that it shows. */
import type { KeyTimers } from './client/model.js';
import type { ActorSpec } from '../../actors/actor.js';
import type { Graph } from '../../actors/graph.js';
import type { Status } from './status.js';

export interface Observed {
  readonly graph: Graph;
  /** The file name of the app's module, if it has one. */
  readonly title: string;
  readonly backend: 'heap' | 'lmdb';
  status(): Promise<Status>;
  lookUp(actor: ActorSpec, key: string): Promise<FoundKey>;
  /** Whether the host has a subscriber to the output of that index. */
  isSubscribed(output: number): boolean;
}

export interface FoundKey {
  readonly view: Record<string, unknown>;
  readonly timers: KeyTimers;
}
