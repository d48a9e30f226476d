/** What the host knows of one thread of one run: its scoreboard, its last report, and whether it is stuck. */
import type { Graph } from '../../../actors/graph.js';
import type { DeadLetterNote } from '../../../actors/output.js';
import { type PendingCall, type Stage, type Stuck, STUCK_MS, type Whereabouts } from '../../observe/status.js';
import type { ThreadReport } from '../../protocol/messages.js';
import {
  ActorCell,
  Doing,
  Scoreboard,
  SINK_CALLS,
  SinkCell,
  SourceCell,
  ThreadCell,
} from '../../protocol/scoreboard.js';
import { RECENT_DEAD_LETTERS } from '../../routing/dead-letter.js';
import type { Timeline } from '../../time/clock.js';
import { Deferred } from '../deferred.js';

export class ThreadWatch {
  readonly scoreboard: Scoreboard;
  report: ThreadReport | undefined = undefined;
  deadLetters: readonly DeadLetterNote[] = [];
  private questions = 0;
  private askedAt = 0;
  /** At most one question is out. Those who ask meanwhile share the next, whose answer is not older than their call. */
  private answer: Deferred | undefined = undefined;
  private next: { readonly answer: Deferred; readonly send: () => void } | undefined = undefined;

  constructor(
    private readonly graph: Graph,
    private readonly clock: Timeline,
  ) {
    this.scoreboard = new Scoreboard(graph, clock);
  }

  /** Whether a question has gone unanswered for that long, so that waiting for the next would be in vain. */
  isSilentFor(ms: number): boolean {
    return this.isUnanswered && this.clock.now() - this.askedAt >= ms;
  }

  ask(send: () => void): Promise<void> {
    const { answer } = (this.next ??= { answer: new Deferred(), send });
    if (!this.answer) this.askNext();
    return answer.promise;
  }

  hear(report: ThreadReport, isAnswer: boolean): void {
    this.report = report;
    this.deadLetters = [...this.deadLetters, ...report.deadLetters].slice(-RECENT_DEAD_LETTERS);
    if (!isAnswer) return;
    this.answer!.resolve();
    this.answer = undefined;
    if (this.next) this.askNext();
  }

  /** The run has ended. */
  giveUp(): void {
    this.answer?.resolve();
    this.next?.answer.resolve();
  }

  /**
   * How long it has not come back to its event loop. A step that does not end shows in the scoreboard. Code that blocks
   * between steps shows only once a question is out.
   */
  get heldMs(): number {
    const isInStep = this.scoreboard.activity.doing !== Doing.nothing;
    const seenAt = this.scoreboard.thread[ThreadCell.seenAt];
    if (!isInStep && !this.isUnanswered) return 0;
    return this.clock.now() - (isInStep ? seenAt : Math.max(seenAt, this.askedAt));
  }

  get stuck(): Stuck | undefined {
    const forMs = Math.round(this.heldMs);
    return forMs < STUCK_MS ? undefined : { forMs, ...this.whereabouts };
  }

  get sinkCalls(): PendingCall[] {
    return this.scoreboard.sinks.flatMap((row, index) => {
      if (row[SinkCell.pending] === 0) return [];
      const forMs = Math.round(this.clock.now() - row[SinkCell.oldestSince]);
      return [{ sink: this.graph.sinks.all[index].name, call: SINK_CALLS[row[SinkCell.oldestCall]], forMs }];
    });
  }

  /** The steady time at which it last did work for a checkpoint. */
  get savedAt(): number {
    return this.scoreboard.thread[ThreadCell.savedAt];
  }

  /** Also of a thread that has died. */
  get whereabouts(): Whereabouts {
    const { graph, scoreboard } = this;
    const { doing, index } = scoreboard.activity;
    const stage = (kind: Stage['kind'], at: number): Stage => ({ kind, name: graph[`${kind}s`].all[at].name });
    const { keys } = scoreboard;
    if (doing === Doing.turn) return { doing: 'turn', stages: [stage('actor', index)], key: keys.runningKey };
    if (doing === Doing.timer) return { doing: 'timer', stages: [stage('actor', index)], key: keys.runningKey };
    if (doing === Doing.hook) return { doing: 'hook', stages: [stage('actor', index)] };
    if (doing === Doing.flow) return { doing: 'flow', stages: [stage('source', index)] };
    if (doing === Doing.write) return { doing: 'write', stages: [stage('sink', index)] };
    if (doing === Doing.engine) return { doing: 'other', stages: [] };
    const pending = (kind: Stage['kind'], cell: number): Stage[] =>
      scoreboard[`${kind}s`].flatMap((row, at) => (row[cell] > 0 ? [stage(kind, at)] : []));
    const actors = pending('actor', ActorCell.pending);
    const stages = [...actors, ...pending('source', SourceCell.pending), ...pending('sink', SinkCell.pending)];
    const key = actors.length > 0 ? keys.oldestPendingKey(graph.actors.indexOf(actors[0].name)) : undefined;
    return { doing: stages.length > 0 ? 'continuation' : 'other', stages, key };
  }

  /** By the scoreboard, since a host that was busy itself may not have read the answer yet. */
  private get isUnanswered(): boolean {
    return this.scoreboard.thread[ThreadCell.answers] < this.questions;
  }

  private askNext(): void {
    const { answer, send } = this.next!;
    this.answer = answer;
    this.next = undefined;
    this.questions++;
    this.askedAt = this.clock.now();
    send();
  }
}
