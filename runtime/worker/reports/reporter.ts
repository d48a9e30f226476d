/** Keeps a thread's `Scoreboard` up to date, and makes its reports. */
import { BusyMeter } from './busy-meter.js';
import { KeySampler } from './key-sampler.js';
import { ActorCell, Doing, SinkCell, SourceCell, ThreadCell } from '../../protocol/scoreboard.js';
import type { Stages } from '../stages/stages.js';
import type { ThreadServices } from '../thread-services.js';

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
    let strayLetters = outputs.deadLetterTotal;
    for (const { parts, asyncTurns } of actors) {
      const row = scoreboard.actors[parts.index];
      row[ActorCell.messages] = parts.messages;
      row[ActorCell.late] = parts.late;
      row[ActorCell.deadLetters] = outputs.deadLetterCounts[parts.index];
      strayLetters -= outputs.deadLetterCounts[parts.index];
      row[ActorCell.droppedTimers] = parts.droppedTimers;
      row[ActorCell.keys] = parts.state.liveKeys;
      row[ActorCell.timers] = parts.state.timers.size;
      row[ActorCell.pending] = asyncTurns?.pendingTurns ?? 0;
      row[ActorCell.watermark] = parts.time.watermark;
    }
    for (let index = 0; index < sourcesByIndex.length; index++) {
      const row = scoreboard.sources[index];
      row[SourceCell.records] = sourcesByIndex[index]?.records ?? 0;
      row[SourceCell.deadLetters] = outputs.sourceDeadLetterCounts[index];
      strayLetters -= outputs.sourceDeadLetterCounts[index];
      row[SourceCell.pending] = sourcesByIndex[index]?.isPulling ? 1 : 0;
    }
    scoreboard.thread[ThreadCell.strayLetters] = strayLetters;
    for (let index = 0; index < sinks.length; index++)
      scoreboard.sinks[index][SinkCell.records] = sinks[index].writtenRecords;
  }

  report(isAnswer: boolean): void {
    const { scoreboard, driver } = this.services;
    const { actors, sourcesByIndex, outputs } = this.stages;
    this.publish(0);
    if (isAnswer) scoreboard.thread[ThreadCell.answers]++;
    const report = {
      actors: actors.map(({ parts: { metrics, hasSentTo } }) => ({
        counters: metrics.valuesOf('counter'),
        gauges: metrics.valuesOf('gauge'),
        sendsTo: [...hasSentTo.keys()].filter((actor) => hasSentTo[actor] === 1),
      })),
      sources: sourcesByIndex.map((source) => source?.report()),
      busy: this.busy.share,
      heapBytes: driver.heapBytes(),
      deadLetters: outputs.deadLetterNotes.splice(0),
      hotKeys: this.sampler?.hottest() ?? [],
    };
    driver.tellHost({ kind: 'report', report, isAnswer });
  }
}
