/** One source on one thread: the splits that it was dealt, and whose turn it is. */
import { setMaxListeners } from 'node:events';
import { messageOf, show } from '../../../actors/checks/errors.js';
import type { SourceDefinition, SourceSpec } from '../../../actors/source.js';
import type { StoredSplit } from '../../checkpoint/log/format.js';
import type { SourceReport, SplitAssignment } from '../../protocol/messages.js';
import { Doing } from '../../protocol/scoreboard.js';
import type { Outputs } from '../../routing/outputs.js';
import type { RouteSplit } from '../../routing/route-time.js';
import { SourceRoutes } from '../../routing/source-routes.js';
import { Status } from '../../time/watermark-merge.js';
import { ANY, RECOVERY, SOURCES } from '../../transport/causes.js';
import { Pace } from '../pace.js';
import type { ThreadServices } from '../thread-services.js';
import { RECHECK_MS, SplitAlignment } from './split-alignment.js';
import { SplitReader } from './split-reader.js';

const HANGING_MS = 20_000;

export class SourceRunner {
  /** The free time at which `step` must run again, although nothing else happens. */
  nextCheckAt = Infinity;
  records = 0;
  private readonly index: number;
  private readonly definition: SourceDefinition<unknown, unknown>;
  private readonly routes: SourceRoutes;
  /** By route: stands for the splits that are yet to be found. */
  private readonly undiscovered: readonly RouteSplit[];
  private readonly alignment: SplitAlignment | undefined;
  private readers: SplitReader[] = [];
  /** Those that have not ended, in the order of their turns. */
  private live: SplitReader[] = [];
  /** Restored splits that the source has not listed in this run. Their positions are kept. */
  private readonly dormant = new Map<string, StoredSplit>();
  private readonly assignments: SplitAssignment[] = [];
  private phase: 'unassigned' | 'discovering' | 'discovered' | 'ended' = 'unassigned';
  /** It holds a credit for `RECOVERY` until none of its splits is a suspect. */
  private causes = ANY | SOURCES | RECOVERY;
  private readonly abort = new AbortController();
  private readonly pace: Pace;
  /** The positions at the last two cuts, by checkpoint id. A cut can overtake the news that the one before is complete. */
  private cuts: { id: number; splits: Map<SplitReader, Uint8Array> }[] = [];
  private readonly reported = new Map<SplitReader, Uint8Array>();
  private unreported = new Map<SplitReader, Uint8Array>();
  private reporting: Promise<void> = Promise.resolve();

  constructor(
    spec: SourceSpec,
    private readonly outputs: Outputs,
    private readonly services: ThreadServices,
  ) {
    const { participant } = services;
    const routes = participant.graph.routesFrom(spec);
    const timed = routes.find(({ eventTime }) => eventTime);
    this.index = participant.graph.sources.indexOf(spec.name);
    this.definition = spec.definition!;
    this.routes = new SourceRoutes(routes, participant, outputs);
    this.undiscovered = this.routes.runners.map(({ time }) => time.addSplit());
    this.alignment = timed && new SplitAlignment(timed, participant);
    this.pace = new Pace(participant.clock);
    participant.mesh.credits.take(RECOVERY);
    setMaxListeners(0, this.abort.signal);
  }

  restore(splits: readonly StoredSplit[]): void {
    for (const stored of splits) if (stored.source === this.definition.name) this.dormant.set(stored.split, stored);
  }

  assign(assignment: SplitAssignment): void {
    this.assignments.push(assignment);
  }

  /** Returns whether it did anything. While `isPaused`, it reads and routes nothing. If it `givesWay`, it only reads. */
  step(isPaused: boolean, givesWay: boolean): boolean {
    this.nextCheckAt = Infinity;
    if (this.phase === 'ended' || this.abort.signal.aborted) return false;
    const { participant, scoreboard } = this.services;
    scoreboard.mark(Doing.flow, this.index);
    const hasNews = this.assignments.length > 0 || this.live.some(({ phase }) => phase === 'exhausted');
    if (hasNews) this.takeNews();
    const now = participant.freeTime.now();
    const routing = isPaused ? undefined : this.live.find(({ phase }) => phase === 'routing');
    if (routing && !givesWay) this.route(routing);
    const hasStarted = !isPaused && this.startReads(now);
    this.checkIdle(now);
    if (this.causes & RECOVERY) this.reviewRecovery();
    return hasNews || routing !== undefined || hasStarted;
  }

  checkIdle(now: number): void {
    if (!this.alignment) return;
    for (const reader of this.live) this.nextCheckAt = Math.min(this.nextCheckAt, reader.checkIdle(now));
  }

  /** A position covers whole batches, so the rest of a half-routed one becomes mail before a cut. */
  finishBatch(): void {
    const reader = this.live.find(({ isHalfRouted }) => isHalfRouted);
    if (!reader) return;
    this.services.participant.causedBy(this.causes);
    this.records += this.services.scoreboard.during(Doing.flow, this.index, () => reader.route(Infinity));
  }

  /** Whether it has splits yet to be told of, or to open. */
  get isStarting(): boolean {
    return this.phase === 'unassigned' || this.live.some(({ isOpen }) => !isOpen);
  }

  get isPulling(): boolean {
    return this.live.some(({ phase }) => phase === 'pulling' || phase === 'locating');
  }

  report(): SourceReport {
    const { readers } = this;
    const sum = (bytesOf: (reader: SplitReader) => number): number =>
      readers.reduce((bytes, reader) => bytes + bytesOf(reader), 0);
    return {
      splits: readers.length,
      endedSplits: readers.filter(({ phase }) => phase === 'ended').length,
      doneBytes: sum(({ doneBytes }) => doneBytes),
      totalBytes: sum(({ totalBytes }) => totalBytes),
    };
  }

  positions(): [split: string, position: Uint8Array][] {
    const stored = [...this.dormant.values(), ...this.readers.flatMap((reader) => reader.snapshot() ?? [])];
    return stored.map(({ split, position }) => [split, position]);
  }

  snapshot(id: number): StoredSplit[] {
    const stored = this.readers.map((reader) => [reader, reader.snapshot()] as const).filter(([, split]) => split);
    const splits = new Map(stored.map(([reader, split]) => [reader, split!.position]));
    this.cuts = [...this.cuts.slice(-1), { id, splits }];
    return [...this.dormant.values(), ...stored.map(([, split]) => split!)];
  }

  /** A checkpoint is durable. Resolves once the source has been told. */
  complete(id: number): Promise<void> {
    const splits = this.cuts.find((cut) => cut.id === id)?.splits;
    if (!splits) return this.reporting;
    for (const reader of splits.keys()) if (reader.phase === 'unstored') reader.phase = 'ready';
    if (!this.definition.committed) return this.reporting;
    // A slow source skips positions, so that notices do not pile up.
    this.unreported = splits;
    return (this.reporting = this.reporting.then(() => this.reportCommitted()));
  }

  stop(): void {
    this.abort.abort();
    this.finishBatch();
    this.services.participant.causedBy(this.causes);
    for (const reader of this.live) reader.stop();
  }

  /** As `stop`, but routes nothing more. */
  abandon(): void {
    this.abort.abort();
    for (const reader of this.live) reader.abandon();
  }

  /** Ends its event time, as if every split had ended. */
  end(): void {
    if (this.phase === 'ended') return;
    this.phase = 'ended';
    for (const reader of this.live) reader.end();
    for (const split of this.undiscovered) split.set(-Infinity, Status.ended);
    this.alignment?.exchange(Infinity, 0);
    this.services.participant.finish(SOURCES);
  }

  private reviewRecovery(): void {
    if (this.phase === 'unassigned' || this.live.some(({ isSuspect }) => isSuspect)) return;
    this.causes &= ~RECOVERY;
    this.services.participant.finish(RECOVERY);
  }

  private takeNews(): void {
    const { services } = this;
    services.participant.causedBy(this.causes);
    for (const { splits, isFinal } of this.assignments.splice(0)) {
      for (const { split, position, forget } of splits) {
        if (forget) {
          this.forget(split);
          continue;
        }
        const stored = this.dormant.get(split);
        const reader = new SplitReader(
          this.definition,
          split,
          stored,
          this.routes,
          this.outputs,
          this.abort.signal,
          services,
        );
        if (position) reader.moveTo(position);
        this.dormant.delete(split);
        this.readers.push(reader);
        this.live.push(reader);
      }
      for (const split of this.undiscovered) split.set(-Infinity, Status.idle);
      this.phase = isFinal ? 'discovered' : 'discovering';
    }
    for (const reader of this.live) if (reader.phase === 'exhausted') reader.end();
    this.live = this.live.filter(({ phase }) => phase !== 'ended');
    if (this.phase === 'discovered' && this.live.length === 0) this.end();
  }

  private forget(split: string): void {
    this.dormant.delete(split);
    this.services.markChanged();
    const reader = this.readers.find((each) => each.split === split);
    if (!reader) return;
    if (reader.isHalfRouted) this.records += reader.route(Infinity);
    reader.stop();
    reader.end();
    this.readers = this.readers.filter((each) => each !== reader);
    this.reported.delete(reader);
  }

  /** A reader stays first in line until its batch is routed, so at most one is half-routed. */
  private route(reader: SplitReader): void {
    const { pace, services } = this;
    services.participant.causedBy(this.causes);
    if (reader.isHalfRouted) services.markChanged();
    pace.begin();
    let count: number;
    do this.records += count = reader.route(pace.stride);
    while (pace.hasTimeAfter(count) && reader.phase === 'routing');
    if (this.live.length === 1) return;
    this.live.splice(this.live.indexOf(reader), 1);
    if (reader.phase === 'routing') this.live.unshift(reader);
    else this.live.push(reader);
  }

  /** Opens one split a step, so that thousands of them do not all load a batch at once. */
  private startReads(now: number): boolean {
    const unopened = this.live.find(({ phase }) => phase === 'unopened');
    unopened?.open();
    const ownSlowest = this.live.reduce((slowest, { lead }) => Math.min(slowest, lead.holdsAt), Infinity);
    const slowest = this.alignment?.exchange(ownSlowest, now) ?? Infinity;
    let hasStarted = unopened !== undefined;
    for (const reader of this.live) {
      if (reader.phase !== 'ready') continue;
      if (reader.lead.isAheadOf(slowest)) this.nextCheckAt = now + RECHECK_MS;
      else reader.pull();
      hasStarted ||= reader.phase !== 'ready';
    }
    return hasStarted;
  }

  /** A failure costs only the notice, since the checkpoint has the position. */
  private async reportCommitted(): Promise<void> {
    const { definition, services, unreported: splits } = this;
    this.unreported = new Map();
    for (const [reader, encoded] of splits) {
      if (this.reported.get(reader) === encoded) continue;
      const where = `committed of source ${show(definition.name)}`;
      const warn = (message: string): void => services.driver.tellHost({ kind: 'warning', message });
      const { steady } = services.driver.clock;
      const cancel = steady.at(steady.now() + HANGING_MS, () =>
        warn(`${where} has hung for ${HANGING_MS / 1000} s. It is told of no later position until it returns.`),
      );
      try {
        const position = services.participant.codec.stored.decode(encoded);
        if (position !== undefined) await definition.committed!(reader.split, position);
        this.reported.set(reader, encoded);
      } catch (error) {
        warn(`${where} failed for split ${show(reader.split)}: ${messageOf(error)}`);
      } finally {
        cancel();
      }
    }
  }
}
