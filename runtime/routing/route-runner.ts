/** Takes records through the steps of one route, and hands them to its target. */
import { checkTimestamp } from '../../actors/checks/duration.js';
import { isKeyloomError, KeyloomError, show } from '../../actors/checks/errors.js';
import type { RouteNode } from '../../actors/graph.js';
import { keyText } from '../../actors/keys.js';
import { cloneOf } from '../codec/generate.js';
import { KeyBuffer } from '../codec/key.js';
import { DEFAULT_MAX_AHEAD_MS } from '../time/split-time.js';
import { Envelope, FROM_TIMER, Kind } from '../transport/frame.js';
import { ownCell } from '../transport/mesh.js';
import type { FlowPlace } from './dead-letter.js';
import type { Participant } from './participant.js';
import {
  eventTimeStep,
  filterStep,
  flatMapStep,
  type Keyed,
  keyStep,
  mapStep,
  type Onward,
  partStep,
  type StepDuties,
} from './route-steps.js';
import { type RouteSplit, RouteTime } from './route-time.js';

export const STEPS = { map: mapStep, flatMap: flatMapStep, filter: filterStep, eventTime: eventTimeStep };

/** The ends of routes that differ between the host and a thread. */
export interface RouteEnds {
  toSink(sink: number, record: unknown): void;
  broadcast(actor: number, message: unknown): void;
  /** A callback threw, or gave something that cannot be sent. */
  deadLetter(route: RouteNode, record: unknown, error: unknown, place: FlowPlace): void;
  warn(message: string): void;
  /** Whether to throw for a record that cannot be stored, as there is a caller to tell. */
  readonly throwsIfUnstorable: boolean;
}

export class RouteRunner implements StepDuties {
  readonly time: RouteTime;
  readonly run: Onward;
  private readonly envelope = new Envelope();
  /** Whether a record that was far ahead was spared, for each outcome that has had its warning. */
  private readonly warnedOf = new Set<boolean>();
  /** This participant's cell in shared memory. */
  private readonly highestTimestamp: Float64Array;

  constructor(
    readonly route: RouteNode,
    private readonly participant: Participant,
    private readonly ends: RouteEnds,
  ) {
    this.time = new RouteTime(route, participant);
    this.highestTimestamp = participant.mesh.highestTimestamps.subarray(ownCell(participant.self));
    this.run = route.steps.reduceRight(
      (next, { kind, callback }, step) => cloneOf(STEPS[kind])(callback, next, this, step),
      this.lastStep(),
    );
  }

  fail(record: unknown, error: unknown, step: number, timestamp: number, origin: number): void {
    this.ends.deadLetter(this.route, record, error, { step, timestamp, origin });
  }

  refusePromise(result: Promise<unknown>): never {
    result.catch(() => {});
    throw new KeyloomError('BAD_FLOW', 'The callback of filter() returned a promise. Do async work in an async actor.');
  }

  timestampOf(result: unknown): number {
    const time = result instanceof Date ? result.getTime() : result;
    return checkTimestamp('The result of eventTime()', typeof time === 'number' ? Math.floor(time) : time);
  }

  observe(split: RouteSplit, timestamp: number, origin: number): number {
    if (!(timestamp <= split.calmTo)) return this.observeFully(split, timestamp, origin);
    const { highestTimestamp } = this;
    if (timestamp > highestTimestamp[0] && !(origin & FROM_TIMER)) highestTimestamp[0] = timestamp;
    return split.observeCalm(timestamp);
  }

  private observeFully(split: RouteSplit, timestamp: number, origin: number): number {
    const lateBy = split.observe(timestamp);
    if (split.wasFarAhead) this.reportFarAhead(timestamp, split.strays > 0);
    if (timestamp > this.highestTimestamp[0] && split.strays === 0 && !(origin & FROM_TIMER))
      this.highestTimestamp[0] = timestamp;
    return lateBy;
  }

  private lastStep(): Onward {
    const { ends, route } = this;
    const { target, targetIndex } = route;
    if (target.kind === 'keyed') {
      const parts = this.participant.parts.of(route);
      const send = parts ? cloneOf(partStep)(parts, this.sender()) : this.sender();
      return cloneOf(keyStep)(target.keyOf, send, this, route.steps.length);
    }
    return (record, _split, timestamp, _lateBy, origin) => {
      try {
        if (target.kind === 'sink') ends.toSink(targetIndex, record);
        else ends.broadcast(targetIndex, record);
      } catch (error) {
        this.refuse(record, error, timestamp, origin, true);
      }
    };
  }

  private sender(): Keyed {
    const { envelope } = this;
    const { address } = this.route;
    const { mailer } = this.participant;
    return (record, key, timestamp, lateBy, origin) => {
      try {
        mailer.send(Kind.message, address, key, record, envelope.set(timestamp, lateBy, origin));
      } catch (error) {
        this.refuse(record, error, timestamp, origin, isValidKey(key));
      }
    };
  }

  /** For a record that could not be sent. */
  private refuse(record: unknown, error: unknown, timestamp: number, origin: number, isRecordsFault: boolean): void {
    if (isRecordsFault && isKeyloomError(error) && this.ends.throwsIfUnstorable) throw error;
    this.fail(record, error, this.route.steps.length, timestamp, origin);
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
