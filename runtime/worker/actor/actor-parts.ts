/** What one actor has on one thread, and how a turn of it ends. Synchronous and async turns share it. */
import type { ActorSpec } from '../../../actors/actor.js';
import { KeyloomError, messageOf, show } from '../../../actors/checks/errors.js';
import { recordError } from '../../codec/stored/error-record.js';
import { groupsOfThread } from '../../codec/key.js';
import { keyedStatesOf } from '../../state/rows/column.js';
import { KeyedState } from '../../state/keyed-state.js';
import { ThreadState } from '../../state/handles/thread-state.js';
import { EVENT, PROCESSING } from '../../time/timer-table.js';
import { Status } from '../../time/watermark-merge.js';
import { Envelope, type Frame, Kind } from '../../transport/frame.js';
import { ActorTime } from './actor-time.js';
import type { Outputs } from '../../routing/outputs.js';
import type { Participant } from '../../routing/participant.js';
import type { ThreadServices } from '../thread-services.js';
import type { Firing, TimerChange, Turn } from '../turns/turn.js';
import { ActorMetrics } from './user-metrics.js';

export class ActorParts {
  readonly participant: Participant;
  readonly time: ActorTime;
  readonly state: KeyedState;
  readonly threadState: ThreadState;
  readonly metrics = new ActorMetrics();
  readonly namedOutputs: readonly (readonly [name: string, output: number])[];
  readonly lateOutput: number;
  /** By actor: 1 once a turn has sent to it. */
  readonly hasSentTo: Uint8Array;
  /** What `open` returned. */
  resource: unknown = undefined;
  messages = 0;
  sentBytes = 0;
  late = 0;
  droppedTimers = 0;
  /** How many timers have set one that was due already, since the watermark last moved. */
  rearms = 0;
  /** Whether a turn has set an event-time timer that is due, which should fire before the next message. */
  hasSetDueTimer = false;
  private lastRecipient: unknown = undefined;
  private lastRecipientIndex = -1;

  constructor(
    readonly index: number,
    readonly spec: ActorSpec,
    readonly outputs: Outputs,
    readonly services: ThreadServices,
  ) {
    const { participant, setup } = services;
    const { graph, codec } = participant;
    const { threads, keyGroups } = setup.layout;
    this.participant = participant;
    this.namedOutputs = Object.entries(spec.outputs).map(([name, { id }]) => [name, graph.outputs.indexOf(id)]);
    this.lateOutput = graph.outputs.indexOf(spec.late.id);
    this.hasSentTo = new Uint8Array(graph.actors.all.length);
    const downstream = [...this.namedOutputs.map(([, output]) => output), this.lateOutput].flatMap(
      (output) => outputs.routes[output],
    );
    this.time = new ActorTime(spec, participant, groupsOfThread(setup.thread, threads, keyGroups), downstream);
    const seed = Math.imul(setup.seed + index, 0x9e3779b1) | 1;
    this.state = new KeyedState(spec.name, keyedStatesOf(spec), this.time, {
      codec: codec.stored,
      checksWrites: setup.checksWrites,
      seed,
    });
    this.threadState = new ThreadState(spec.states, this.state.row);
  }

  indexOfRecipient(recipient: unknown): number {
    if (recipient !== this.lastRecipient || this.lastRecipientIndex < 0) {
      this.lastRecipientIndex = this.participant.graph.actorIndex('ctx.send', recipient);
      this.lastRecipient = recipient;
      this.hasSentTo[this.lastRecipientIndex] = 1;
    }
    return this.lastRecipientIndex;
  }

  /** Closes the open row, and makes the effects of a turn that has succeeded visible. */
  commit(turn: Turn): void {
    if (turn.hasEffects) this.commitEffects(turn);
    else this.state.commit();
  }

  private commitEffects(turn: Turn): void {
    const changes = turn.timerChanges;
    for (let index = 0; index < changes.length; index++) {
      if (index + 1 < changes.length && this.postponeTimer(changes[index], changes[index + 1])) index++;
      else this.changeTimer(turn, changes[index]);
    }
    this.state.commit();
    this.sentBytes += turn.effects.at;
    if (turn.effects.at > 0) this.outputs.dispatch(turn.effects);
    if (turn.lateReports > 0) this.countLate(turn.lateReports);
    turn.reset();
  }

  /** Removes a timer of the open row, because it has fired. */
  consume({ domain, timestamp, tag }: Firing): void {
    const { state } = this;
    state.timers.remove(state.timers.find(state.slot, domain, timestamp, tag));
    state.touchTimers();
  }

  /** Deals with a message whose turn threw, and has been undone. */
  failMessage(frame: Frame, error: unknown): void {
    const { mailer, mesh, codec } = this.participant;
    if (frame.callId !== 0) {
      const envelope = new Envelope().set(this.outputs.epoch, 0, 0, frame.callId);
      mailer.post(mesh.host, Kind.reply, 1, recordError(error, codec.stored), envelope);
      if (this.spec.definition.onError !== 'fail') return;
    }
    // Decoded again, since the handler may have changed its copy.
    frame.at = frame.valueAt;
    // The key may have given its slot back.
    frame.slot = -1;
    this.fail(frame.key(), codec.read(frame), error, frame.origin);
  }

  /** `key` is undefined for a broadcast. With `onError: 'fail'` it throws, which ends the worker. */
  fail(key: string | undefined, message: unknown, error: unknown, origin: number): void {
    const { name, definition } = this.spec;
    if (definition.onError === 'fail') {
      const where = key === undefined ? 'in a broadcast' : `for key ${show(key)}`;
      const text = `Actor ${show(name)} threw ${where}, and has onError: 'fail': ${messageOf(error)}`;
      throw new KeyloomError('ACTOR_FAILED', text, { cause: error });
    }
    this.outputs.deadLetterCounts[this.index]++;
    this.outputs.reportDeadLetter(name, key, message, error, origin);
  }

  private countLate(count: number): void {
    const isConsumed =
      this.outputs.routes[this.lateOutput].length > 0 || this.participant.mesh.subscribed[this.lateOutput] !== 0;
    if (this.late === 0 && !isConsumed) {
      const message =
        `Actor ${show(this.spec.name)} has left out records that came too late. ` +
        'Raise outOfOrder in eventTime() or allowedLateness, or consume its late output.';
      this.services.driver.tellHost({ kind: 'warning', message });
    }
    this.late += count;
  }

  /** Returns whether the two changes move one timer to a later time that is not due, and have been made. */
  private postponeTimer(old: TimerChange, { isSet, domain, timestamp, tag }: TimerChange): boolean {
    const { state, time } = this;
    if (old.isSet || !isSet || old.domain !== domain || old.tag !== tag || old.timestamp >= timestamp) return false;
    if (timestamp <= (domain === EVENT ? time.watermark : time.now)) return false;
    const timer = state.timers.find(state.slot, domain, old.timestamp, tag);
    if (timer === 0 || !state.timers.postpone(timer, timestamp)) return false;
    state.touchTimers();
    return true;
  }

  private changeTimer(turn: Turn, { isSet, domain, timestamp, tag }: TimerChange): void {
    const { state, time } = this;
    const { timers, slot } = state;
    if (!isSet) {
      const timer = timers.find(slot, domain, timestamp, tag);
      if (timer === 0) return;
      timers.remove(timer);
      return state.touchTimers();
    }
    if (
      domain === EVENT &&
      time.status === Status.ended &&
      turn.isFromTimer &&
      !this.survivesDrain(turn.row.timestamp, timestamp)
    ) {
      this.droppedTimers++;
      return;
    }
    const now = domain === EVENT ? time.watermark : time.now;
    let spins = 0;
    if (timestamp <= now) {
      if (domain === PROCESSING) timers.queues[domain].catchUp(now);
      else this.hasSetDueTimer = true;
      const { firing } = turn;
      if (firing) this.rearms++;
      // Event-time timers that move forward get to the watermark in the end, and it must wait for them.
      if (firing && (domain === PROCESSING || firing.domain === PROCESSING || timestamp <= firing.timestamp))
        spins = firing.spins + 1;
    }
    if (timers.add(slot, domain, timestamp, tag, spins)) state.touchTimers();
  }

  /** The rule that lets the drain end although a handler re-arms forever. */
  private survivesDrain(setter: number, timestamp: number): boolean {
    return timestamp > setter && this.participant.mesh.highestTimestamps.some((highest) => setter <= highest);
  }
}
