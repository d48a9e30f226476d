/** Takes records through the steps of one route, and hands them to its target. */
import { checkTimestamp } from '../../actors/checks/duration.js';
import { isKeyloomError, KeyloomError, show } from '../../actors/checks/errors.js';
import type { Step } from '../../actors/flow.js';
import type { RouteNode } from '../../actors/graph.js';
import { keyText } from '../../actors/keys.js';
import { KeyBuffer } from '../codec/key.js';
import { DEFAULT_MAX_AHEAD_MS } from '../time/split-time.js';
import { Envelope, FROM_TIMER, Kind } from '../transport/frame.js';
import { ownCell } from '../transport/mesh.js';
import type { Participant } from './participant.js';
import { type RouteSplit, RouteTime } from './route-time.js';

/** The ends of routes that differ between the host and a thread. */
export interface RouteEnds {
  toSink(sink: number, record: unknown): void;
  broadcast(actor: number, message: unknown): void;
  /** A callback threw, or gave something that cannot be sent. */
  deadLetter(route: RouteNode, record: unknown, error: unknown, origin: number): void;
  warn(message: string): void;
  /** Whether to throw for a record that cannot be stored, as there is a caller to tell. */
  readonly throwsIfUnstorable: boolean;
}

export class RouteRunner {
  readonly time: RouteTime;
  private readonly envelope = new Envelope();
  /** Whether a record that was far ahead was spared, for each outcome that has had its warning. */
  private readonly warnedOf = new Set<boolean>();
  private readonly steps: readonly Step[];
  /** This participant's cell in shared memory. */
  private readonly highestTimestamp: Float64Array;

  constructor(
    readonly route: RouteNode,
    private readonly participant: Participant,
    private readonly ends: RouteEnds,
  ) {
    this.time = new RouteTime(route, participant);
    this.steps = route.steps;
    this.highestTimestamp = participant.mesh.highestTimestamps.subarray(ownCell(participant.self));
  }

  /** `timestamp`, `lateBy` and `origin` are those of the turn that emitted the record, if one did. */
  run(record: unknown, split: RouteSplit, timestamp: number, lateBy: number, origin: number, firstStep = 0): void {
    const { steps } = this;
    let items: unknown[] | undefined;
    let index = firstStep;
    try {
      for (; index < steps.length && items === undefined; index++) {
        const { kind, callback } = steps[index];
        const result = callback(record);
        if (kind === 'map') record = result;
        else if (kind === 'flatMap') items = [...(result as Iterable<unknown>)];
        else if (kind === 'filter') {
          if (result instanceof Promise) throw asyncFilter(result);
          if (!result) return;
        } else {
          timestamp = timestampOf(result);
          lateBy = split.observe(timestamp);
          if (split.wasFarAhead) this.reportFarAhead(timestamp, split.strays > 0);
          if (timestamp > this.highestTimestamp[0] && split.strays === 0 && !(origin & FROM_TIMER))
            this.highestTimestamp[0] = timestamp;
        }
      }
    } catch (error) {
      return this.ends.deadLetter(this.route, record, error, origin);
    }
    if (items === undefined) this.deliver(record, this.envelope.set(timestamp, lateBy, origin));
    else for (const item of items) this.run(item, split, timestamp, lateBy, origin, index);
  }

  private deliver(record: unknown, envelope: Envelope): void {
    const { target, targetIndex } = this.route;
    let key: unknown;
    try {
      if (target.kind === 'sink') return this.ends.toSink(targetIndex, record);
      if (target.kind === 'broadcast') return this.ends.broadcast(targetIndex, record);
      const { keyOf } = target;
      key = keyOf(record);
      this.participant.mailer.send(Kind.message, this.route.address, key, record, envelope);
    } catch (error) {
      const isRecordsFault = isKeyloomError(error) && (target.kind !== 'keyed' || isValidKey(key));
      if (isRecordsFault && this.ends.throwsIfUnstorable) throw error;
      this.ends.deadLetter(this.route, record, error, envelope.origin);
    }
  }

  private reportFarAhead(timestamp: number, isSpared: boolean): void {
    const { route, participant, warnedOf } = this;
    if (isSpared) participant.recordsAhead[route.targetIndex]++;
    if (warnedOf.has(isSpared)) return;
    warnedOf.add(isSpared);
    const maxAheadMs = route.eventTime!.maxAheadMs ?? DEFAULT_MAX_AHEAD_MS;
    const outcome = isSpared
      ? 'It is handled, but moves no watermark. If such a record is sent on purpose, to flush windows, give'
      : "As its split's first record, or the third in a row, it has moved the watermark, so earlier records will be late. " +
        'If its time is wrong, give maxAhead and start once with resetWatermarks. If it is right, give';
    this.ends.warn(
      `A record from ${show(originName(route))} is stamped ${new Date(timestamp).toISOString()}, more than maxAhead ` +
        `(${maxAheadMs} ms) past the clock and past any record before it. ${outcome} eventTime() the option maxAhead: false.`,
    );
  }
}

function timestampOf(result: unknown): number {
  const time = result instanceof Date ? result.getTime() : result;
  return checkTimestamp('The result of eventTime()', typeof time === 'number' ? Math.floor(time) : time);
}

/** The name that dead letters give for where a route starts. */
export function originName({ origin }: RouteNode): string {
  if (origin.kind !== 'output') return origin.name;
  return (origin.owner as { name: string } | undefined)?.name ?? origin.id;
}

function isValidKey(key: unknown): boolean {
  try {
    new KeyBuffer().setText(keyText(key));
    return true;
  } catch {
    return false;
  }
}

function asyncFilter(result: Promise<unknown>): KeyloomError {
  result.catch(() => {});
  return new KeyloomError('BAD_FLOW', 'The callback of filter() returned a promise. Do async work in an async actor.');
}
