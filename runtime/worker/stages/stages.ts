/** All sources, actors and sinks of one thread. */
import { KeyloomError } from '../../../actors/checks/errors.js';
import type { DeadLetter } from '../../../actors/output.js';
import type { Inheritance } from '../../checkpoint/loading/inheritance.js';
import type { Ledger } from '../../checkpoint/log/format.js';
import type { Bytes } from '../../codec/bytes.js';
import { Doing, type Scoreboard } from '../../protocol/scoreboard.js';
import { Outputs } from '../../routing/outputs.js';
import { Frame } from '../../transport/frame.js';
import type { AsyncTurns } from '../async/async-turns.js';
import { Pace } from '../pace.js';
import { SinkRunner } from '../sinks/sink-runner.js';
import { SourceRunner } from '../sources/source-runner.js';
import type { ThreadServices } from '../thread-services.js';
import { ActorRunner } from './actor-runner.js';
import { RememberedState } from './remembered-state.js';

/**
 * Mail goes before new records, so that queues stay short: what is in them is still in the processor's cache, and a
 * checkpoint has little of it to store. Sources get every so manyth round all the same, as mail may never end.
 */
const MAX_ROUNDS_OF_MAIL = 16;

export class Stages {
  readonly sinks: readonly SinkRunner[];
  readonly outputs: Outputs;
  readonly actors: readonly ActorRunner[];
  /** By source of the graph. Inputs are read on the host, and have none. */
  readonly sourcesByIndex: readonly (SourceRunner | undefined)[];
  readonly sources: readonly SourceRunner[];
  /** Times the slices of incoming mail. */
  readonly pace: Pace;
  readonly markChanged: () => void;
  readonly scoreboard: Scoreboard;
  readonly asyncTurns: readonly AsyncTurns[];
  readonly remembered: RememberedState;
  private idleCheckAt = Infinity;
  private roundsOfMail = 0;
  private lone: { readonly turns: AsyncTurns; readonly busyMs: number } | undefined = undefined;
  /** Of the faults that the restored checkpoint found. They were published after its cut. */
  private restoredLetters: DeadLetter[] = [];

  constructor(private readonly services: ThreadServices) {
    const { participant } = services;
    const { graph } = participant;
    this.markChanged = services.markChanged;
    this.scoreboard = services.scoreboard;
    this.pace = new Pace(participant.clock);
    this.sinks = graph.sinks.all.map((spec, index) => new SinkRunner(index, spec, services));
    this.outputs = new Outputs(participant, this.sinks, services.backpressure, (message) =>
      services.driver.tellHost({ kind: 'warning', message }),
    );
    this.remembered = new RememberedState(services);
    this.actors = graph.actors.all.map(
      (spec, index) => new ActorRunner(index, spec, this.outputs, this.remembered.state, services),
    );
    this.asyncTurns = this.actors.flatMap(({ asyncTurns }) => asyncTurns ?? []);
    this.sourcesByIndex = graph.sources.all.map(
      (spec) => spec.definition && new SourceRunner(spec, this.outputs, services),
    );
    this.sources = this.sourcesByIndex.filter((source) => source !== undefined);
  }

  get holdUpMail(): boolean {
    return this.actors.some((actor) => actor.holdsUpMail);
  }

  /** The processing time at which `step` will have work. The end of a pause wakes the thread by itself. */
  get nextDueAt(): number {
    return this.actors.reduce((at, actor) => Math.min(at, actor.nextDueAt), this.remembered.nextDueAt);
  }

  /** The free time at which `step` will have work. */
  get nextCheckAt(): number {
    let at = Math.min(this.idleCheckAt, this.services.participant.sendsPartsAt);
    for (const source of this.sources) at = Math.min(at, source.nextCheckAt);
    for (const turns of this.asyncTurns) at = Math.min(at, turns.pending.nextDeadline);
    return at;
  }

  /** Those that wait for the delay before a retry, or for an ask. Once the system is at rest, only the clock ends that. */
  get turnsWaitingForClock(): number {
    let turns = 0;
    for (const { pending } of this.asyncTurns) turns += pending.waiting.ask + pending.waiting.retry;
    return turns;
  }

  /** Whether any other turn is pending or about to start, or a sink has a call pending. */
  get isCalling(): boolean {
    const turns = this.asyncTurns.reduce((sum, { pending }) => sum + pending.size, 0);
    return (
      turns > this.turnsWaitingForClock ||
      this.asyncTurns.some(({ mayStartTurns }) => mayStartTurns) ||
      this.sinks.some(({ isCalling }) => isCalling)
    );
  }

  /** Async mail may yet lead to records, so no output that it feeds may go idle before the mail held now is handled. */
  readonly watchFeeders = (): (() => boolean) => {
    const { participant, backpressure } = this.services;
    const { graph } = participant;
    const mayIdle = (actor: number): boolean =>
      graph
        .routesOutOf(graph.actors.all[actor])
        .some(({ eventTime }) => (eventTime?.idleAfterMs ?? Infinity) < Infinity);
    const letters = this.actors
      .filter(({ index }) => mayIdle(index) || [...backpressure.actorsFedBy(index)].some(mayIdle))
      .flatMap(({ asyncTurns }) => asyncTurns?.lastLetters() ?? []);
    return () => {
      while (letters.at(-1)?.isHandled) letters.pop();
      return letters.length === 0;
    };
  };

  beginStep(): void {
    const { lone } = this;
    for (const { pending } of this.asyncTurns) pending.beginStep();
    lone?.turns.pending.charge(this.services.participant.freeTime.busyMs() - lone.busyMs);
  }

  /** Between steps it is unknown whose code runs, unless one turn is all that is pending. */
  endStep(): void {
    const { asyncTurns, sources, sinks } = this;
    const isLone =
      asyncTurns.reduce((sum, { pending }) => sum + pending.size, 0) === 1 &&
      !sources.some(({ isPulling }) => isPulling) &&
      !sinks.some(({ isCalling }) => isCalling);
    const turns = isLone ? asyncTurns.find(({ pending }) => pending.size > 0) : undefined;
    this.lone = turns && { turns, busyMs: this.services.participant.freeTime.busyMs() };
  }

  /** Returns whether it did anything. While `isRestoring`, no source is read and no timer fires. */
  step(isRestoring: boolean, hasMail: boolean): boolean {
    this.roundsOfMail = hasMail ? (this.roundsOfMail + 1) % MAX_ROUNDS_OF_MAIL : 0;
    const isPaused = isRestoring || this.services.backpressure.isClosed;
    let hasWorked = this.outputs.parked.step();
    for (const actor of this.actors) hasWorked = actor.step(isRestoring) || hasWorked;
    for (const source of this.sources) hasWorked = source.step(isPaused, this.roundsOfMail > 0) || hasWorked;
    for (const sink of this.sinks) hasWorked = sink.step() || hasWorked;
    this.scoreboard.mark(Doing.engine);
    hasWorked = this.remembered.step() || hasWorked;
    this.idleCheckAt = this.outputs.idleSplits.check();
    this.services.participant.sendParts(this.services.participant.steppedAt);
    return hasWorked;
  }

  /** Makes all that the clock has brought about count as part of the current work. */
  probe(): void {
    const now = this.services.participant.freeTime.now();
    for (const actor of this.actors) actor.probe();
    for (const source of this.sources) source.checkIdle(now);
    this.idleCheckAt = this.outputs.idleSplits.check();
  }

  /** Ends the event time of the sources, and with `isAllInput` also that of what no flow feeds. */
  end(isAllInput: boolean): void {
    for (const source of this.sources) source.end();
    if (!isAllInput) return;
    this.outputs.endDeadLetters();
    for (const actor of this.actors) {
      actor.time.endInput();
      actor.advanceWatermark();
    }
  }

  get hasFaults(): boolean {
    return this.restoredLetters.length > 0 || this.actors.some(({ state }) => state.faults.areWaiting);
  }

  /** Publishes a dead letter for each fault that was found in state since the last call, and returns them. */
  reportFaults(): DeadLetter[] {
    const { deadLetters } = this.services.participant;
    const letters = this.restoredLetters.splice(0);
    for (const { actor, state, key, path, code, text } of this.actors.flatMap(({ state }) => state.faults.take())) {
      // Where it was found says nothing of where it was made.
      const error = Object.assign(new KeyloomError(code, text), { stack: undefined });
      letters.push(deadLetters.make({ kind: 'state', from: actor, key, message: { state, path } }, error));
    }
    for (const letter of letters) {
      this.outputs.publishDeadLetter(letter, 'actor', 0);
      this.markChanged();
    }
    return letters;
  }

  restore(inheritance: Inheritance): void {
    this.restoredLetters = [...(inheritance.letters ?? [])];
    for (const { time, hooks } of this.actors) {
      time.restore(inheritance.floors);
      hooks.restore(inheritance.threadState);
    }
    for (const source of this.sources) source.restore(inheritance.splits);
    for (const sink of this.sinks)
      sink.restore(inheritance.prepared.filter(([name]) => name === sink.spec.name).map(([, value]) => value));
    for (const { runner, split } of this.outputs.retimed) {
      // Its keys come from several threads, whose records so far are all behind the lowest of their watermarks.
      const marks = inheritance.watermarks.filter(([id]) => id === runner.route.id);
      if (marks.length > 0) split.advance(Math.min(...marks.map(([, watermark]) => watermark)));
    }
  }

  /** Hands out the frames of pending turns, once state is loaded. It pauses after each, so that a cache can make room. */
  *resumeTurns(turns: Bytes): Generator<void, void> {
    for (const frame = new Frame().open(turns); frame.advance();)
      yield this.actors[frame.target].asyncTurns?.resume(frame);
  }

  /** All of the ledger that is known at the moment of the cut. */
  snapshot(id: number): Pick<Ledger, 'floors' | 'watermarks' | 'splits'> {
    return {
      floors: this.actors.flatMap(({ time }) => time.snapshot()),
      watermarks: this.outputs.retimed.map(({ runner, split }) => [runner.route.id, ...split.mark]),
      splits: this.sources.flatMap((source) => source.snapshot(id)),
    };
  }

  get queuedBytes(): number {
    let bytes = this.outputs.parked.queuedBytes;
    for (const sink of this.sinks) bytes += sink.queuedBytes;
    for (const { asyncTurns } of this.actors) bytes += asyncTurns?.queuedBytes ?? 0;
    return bytes;
  }
}
