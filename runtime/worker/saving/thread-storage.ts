/** Where one thread's state is kept: its backend and its log, and how both are filled from a checkpoint. */
import { extentsFor, loadState } from '../../checkpoint/loading/state-loader.js';
import { catalogOf } from '../../checkpoint/log/catalog.js';
import { SegmentLog, segmentName } from '../../checkpoint/log/segment-log.js';
import { Journal } from '../../checkpoint/writing/journal.js';
import { groupsOfThread } from '../../codec/key.js';
import type { RestorePlan } from '../../protocol/messages.js';
import type { Backend } from '../../state/backend.js';
import type { KeyedState } from '../../state/keyed-state.js';
import type { ThreadServices } from '../thread-services.js';
import { checkTimers, dropUnhandledTimers } from './restored-timers.js';

export class ThreadStorage {
  readonly journal: Journal;

  constructor(
    private readonly services: ThreadServices,
    private readonly states: readonly KeyedState[],
    readonly backend: Backend | undefined,
    private readonly plan: RestorePlan | undefined,
  ) {
    const { setup, driver, participant } = services;
    const { thread, runId, store, layout } = setup;
    const groups = groupsOfThread(thread, layout.threads, layout.keyGroups);
    const inherited = plan && !plan.rewrites && store.isDurable ? extentsFor(plan.checkpoint, groups) : [];
    const log = new SegmentLog(
      driver.folder(store.path),
      (number) => segmentName(runId, thread, number),
      groups,
      inherited,
    );
    const { minCompactBytes, blocksPerStep } = store;
    const catalog = catalogOf(participant.graph);
    this.journal = new Journal(log, states, {
      catalog,
      keyGroups: layout.keyGroups,
      groups,
      minCompactBytes,
      bytesPerKey: Math.max(0, ...(plan?.checkpoint.parts.map((part) => part.bytesPerKey) ?? [])),
      blocksPerStep,
      wake: driver.wake,
    });
    for (const state of states) {
      state.backing = backend?.attach(state);
      state.log = store.isDurable ? this.journal : undefined;
    }
  }

  /** Whether no state may be touched just now, because the disk is behind. */
  get isBlocked(): boolean {
    return this.backend?.isBlocked ?? false;
  }

  /** Reads only. It pauses now and then, for `step` and for the disk. */
  *load(): Generator<void, void> {
    const { plan, states } = this;
    if (!plan) return;
    const { setup, driver, participant } = this.services;
    const groups = groupsOfThread(setup.thread, setup.layout.threads, setup.layout.keyGroups);
    const loading = loadState(driver.folder(plan.folder), plan.checkpoint, groups, states, participant.codec.stored);
    // Evicting a migrated key must not write to the folder while a later key may still fail to migrate.
    yield* plan.rewrites ? this.journal.muted(loading) : loading;
    yield* checkTimers(plan, participant.graph, states);
  }

  /** Makes the log stand on its own, if it cannot go on from the restored one. */
  *rewrite(): Generator<void, void> {
    if (this.plan?.mayDrop) yield* dropUnhandledTimers(this.services.participant.graph, this.states);
    if (!this.plan?.rewrites || !this.services.setup.store.isDurable) return;
    yield* this.journal.rewrite();
    if (this.journal.cutError) throw this.journal.cutError;
  }

  /** Returns whether it did anything. */
  step(): boolean {
    const hasEvicted = this.backend?.step() ?? false;
    return (!this.isBlocked && this.journal.stepCompaction()) || hasEvicted;
  }

  async close(): Promise<void> {
    await this.journal.log.close();
    await this.backend?.close();
  }
}
