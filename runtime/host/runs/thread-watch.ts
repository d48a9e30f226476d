/** What the host knows of one thread of one run: its scoreboard, its last report, and whether it is stuck. */
import type { Graph } from '../../../actors/graph.js';
import type { DeadLetterNote } from '../../../actors/output.js';
import { type Stage, type Stuck, STUCK_MS } from '../../observe/status.js';
import type { ThreadReport } from '../../protocol/messages.js';
import { ActorCell, Doing, Scoreboard, SinkCell, SourceCell, ThreadCell } from '../../protocol/scoreboard.js';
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

  /** A step that does not end shows in the scoreboard. Code that blocks between steps shows only once a question is out. */
  get stuck(): Stuck | undefined {
    const { doing, index } = this.scoreboard.activity;
    const seenAt = this.scoreboard.thread[ThreadCell.seenAt];
    if (doing === Doing.nothing && !this.isUnanswered) return undefined;
    const forMs = this.clock.now() - (doing === Doing.nothing ? Math.max(seenAt, this.askedAt) : seenAt);
    return forMs < STUCK_MS ? undefined : { forMs, ...this.blame(doing, index) };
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

  private blame(doing: Doing, index: number): Omit<Stuck, 'forMs'> {
    const { graph, scoreboard } = this;
    const stage = (kind: Stage['kind'], at: number): Stage => ({ kind, name: graph[`${kind}s`].all[at].name });
    if (doing === Doing.turn) return { doing: 'turn', stages: [stage('actor', index)] };
    if (doing === Doing.timer) return { doing: 'timer', stages: [stage('actor', index)] };
    if (doing === Doing.hook) return { doing: 'hook', stages: [stage('actor', index)] };
    if (doing === Doing.flow) return { doing: 'flow', stages: [stage('source', index)] };
    if (doing === Doing.write) return { doing: 'write', stages: [stage('sink', index)] };
    if (doing === Doing.engine) return { doing: 'other', stages: [] };
    const pending = (kind: Stage['kind'], cell: number): Stage[] =>
      scoreboard[`${kind}s`].flatMap((row, at) => (row[cell] > 0 ? [stage(kind, at)] : []));
    const stages = [
      ...pending('actor', ActorCell.pending),
      ...pending('source', SourceCell.pending),
      ...pending('sink', SinkCell.pending),
    ];
    return { doing: stages.length > 0 ? 'continuation' : 'other', stages };
  }
}
