/** Keeps a thread's `Scoreboard` up to date, and makes its reports. */
import { addTallies, type AskTallies } from '../../protocol/ask-tallies.js';
import { ActorCell, Doing, SinkCell, SourceCell, ThreadCell } from '../../protocol/scoreboard.js';
import type { Stages } from '../stages/stages.js';
import type { ThreadServices } from '../thread-services.js';
import { BusyMeter } from './busy-meter.js';
import { KeySampler } from './key-sampler.js';

export class Reporter {
  readonly sampler: KeySampler | undefined;
  private readonly busy: BusyMeter;

  constructor(
    private readonly services: ThreadServices,
    private readonly stages: Stages,
  ) {
    const { clock } = services.driver;
    this.busy = new BusyMeter(clock);
    this.sampler = services.setup.samplesKeys ? new KeySampler(clock) : undefined;
  }

  beginStep(): void {
    const { scoreboard } = this.services;
    scoreboard.checkIn();
    scoreboard.mark(Doing.engine);
  }

  endStep(): void {
    this.services.scoreboard.mark(Doing.nothing);
  }

  /** Once a step: a few stores for each stage. */
  publish(workedMs: number): void {
    const { scoreboard, participant } = this.services;
    const { actors, sourcesByIndex, sinks, outputs, queuedBytes } = this.stages;
    this.busy.add(workedMs);
    scoreboard.thread[ThreadCell.busyMs] += workedMs;
    scoreboard.thread[ThreadCell.queuedBytes] = participant.mailer.spilledBytes + queuedBytes;
    for (const actor of actors) {
      const row = scoreboard.actors[actor.index];
      actor.publish(row);
      row[ActorCell.deadLetters] = outputs.letters.byActor[actor.index];
    }
    for (let index = 0; index < sourcesByIndex.length; index++) {
      const row = scoreboard.sources[index];
      row[SourceCell.records] = sourcesByIndex[index]?.records ?? 0;
      row[SourceCell.deadLetters] = outputs.letters.bySource[index];
      row[SourceCell.pending] = sourcesByIndex[index]?.isPulling ? 1 : 0;
    }
    scoreboard.thread[ThreadCell.strayLetters] = outputs.letters.others;
    for (let index = 0; index < sinks.length; index++)
      scoreboard.sinks[index][SinkCell.records] = sinks[index].writtenRecords;
  }

  report(isAnswer: boolean): void {
    const { scoreboard, driver } = this.services;
    const { actors, sourcesByIndex, outputs } = this.stages;
    this.publish(0);
    if (isAnswer) scoreboard.thread[ThreadCell.answers]++;
    const asks: AskTallies = new Map();
    for (const { desk } of this.stages.asyncTurns) addTallies(asks, desk.tallies);
    const report = {
      actors: actors.map(({ state, hooks: { metrics } }) => ({
        counters: metrics.valuesOf('counter'),
        gauges: metrics.valuesOf('gauge'),
        storedBytes: state.log?.bytesOf(state) ?? 0,
      })),
      asks,
      sources: sourcesByIndex.map((source) => source?.report()),
      busy: this.busy.share,
      heapBytes: driver.heapBytes(),
      deadLetters: outputs.letters.takeNotes(),
      hotKeys: this.sampler?.hottest() ?? [],
    };
    driver.tellHost({ kind: 'report', report, isAnswer });
  }
}
