/** Where one thread's state is kept: its backend and its log, and how both are filled from a checkpoint. */
import { extentsFor, loadState } from '../../checkpoint/loading/state-loader.js';
import { catalogOf } from '../../checkpoint/log/catalog.js';
import type { StoredThreadState } from '../../checkpoint/log/format.js';
import type { RecordObserver } from '../../checkpoint/log/records.js';
import { SegmentLog, segmentName, type Shares } from '../../checkpoint/log/segment-log.js';
import { Journal } from '../../checkpoint/writing/journal.js';
import type { LiveSamples } from '../../checkpoint/writing/live-bytes.js';
import { groupsOfThread } from '../../codec/key.js';
import type { RestorePlan } from '../../protocol/messages.js';
import type { Backend, KeptFiles } from '../../state/backend.js';
import type { KeyedState } from '../../state/keyed-state.js';
import type { ThreadServices } from '../thread-services.js';
import { checkTimers, dropUnhandledTimers } from './restored-timers.js';

/** What reading the log would tell besides the state. It is kept with the backend's files. */
interface LogNotes {
  readonly shares: Shares;
  readonly samples: LiveSamples;
}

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
    const folder = driver.folder(plan.folder);
    const { journal, backend } = this;
    const load = (observer?: RecordObserver): ReturnType<typeof loadState> =>
      loadState(folder, plan.checkpoint, groups, states, participant.codec.stored, backend, observer);
    const isDeclared = ([actor, state]: StoredThreadState[number]): boolean =>
      participant.graph.actors.all.some(
        ({ name, states }) => name === actor && states.some(({ name }) => name === state),
      );
    const notes = (backend && (yield* backend.takeOver())) as LogNotes | undefined;
    if (plan.rewrites) {
      // Evicting a migrated key must not write to the folder while a later key may still fail to migrate.
      if (!notes) yield* journal.muted(load());
    } else if (notes) {
      journal.live.restore(notes.samples);
      journal.log.countInherited(notes.shares);
    } else journal.log.countInherited(yield* load(journal.live));
    journal.countThreadState(plan.inheritance.threadState.filter(isDeclared));
    yield* checkTimers(plan, participant.graph, states);
  }

  /**
   * Makes the log stand on its own, if it cannot go on from the restored one. A start also does so if the log is
   * outgrown, as short runs never finish a compaction. That takes less than reading it did.
   */
  *rewrite(): Generator<void, void> {
    const { plan, journal } = this;
    if (plan?.mayDrop) yield* dropUnhandledTimers(this.services.participant.graph, this.states);
    if (!plan || !this.services.setup.store.isDurable) return;
    const isStart = !plan.keepsCallIds;
    if (plan.rewrites || (isStart && journal.isOutgrown)) yield* journal.rewrite();
    if (plan.rewrites && journal.cutError) throw journal.cutError;
  }

  /** Returns whether it did anything. */
  step(): boolean {
    const hasEvicted = this.backend?.step() ?? false;
    return (!this.isBlocked && this.journal.stepCompaction()) || hasEvicted;
  }

  async close(willKeep: boolean): Promise<void> {
    await this.journal.log.close();
    if (!willKeep) await this.backend?.close();
  }

  /** Undefined if the state is no longer that of the last cut. */
  async keep(): Promise<KeptFiles | undefined> {
    const { backend, journal, states } = this;
    if (states.some((state) => state.hasChangedSinceCut)) return undefined;
    const shares = states.map((_, actor) => journal.log.bytesOf(actor));
    return await backend?.keep({ shares, samples: journal.live.save() } satisfies LogNotes);
  }
}
