/** All routes that start at one source. Each record takes them all before the next, since two may lead to one key. */
import type { RouteNode } from '../../actors/graph.js';
import { cloneOf } from '../codec/generate.js';
import type { Participant } from './participant.js';
import { type RouteEnds, RouteRunner } from './route-runner.js';
import { batchStep, type Entry, type EntryForBatch, entryStep } from './route-steps.js';

export class SourceRoutes {
  readonly runners: readonly RouteRunner[];
  readonly runAll: EntryForBatch;

  constructor(routes: readonly RouteNode[], participant: Participant, ends: RouteEnds) {
    this.runners = routes.map((route) => new RouteRunner(route, participant, ends));
    const entry = this.runners.reduceRight<Entry>(
      (rest, { run }, index) => cloneOf(entryStep)(run, index, rest),
      () => {},
    );
    this.runAll = cloneOf(batchStep)(entry);
  }
}
