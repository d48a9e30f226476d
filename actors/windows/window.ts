/** What the windows over time share: their options, their result, and the time that they go by. */
import type { Actor, Windowing } from '../actor.js';
import { type Duration, durationMs } from '../checks/duration.js';
import { KeyloomError, show } from '../checks/errors.js';
import { MAX_TIMESTAMP } from '../checks/limits.js';
import { checkChoice, checkName, checkOptions, type Hook } from '../checks/options.js';
import type { Context, Timer } from '../context.js';
import { type Output, output } from '../output.js';
import type { PaneBounds, Parting } from '../parts.js';
import { checkAggregate } from '../state/descriptors.js';
import type { Aggregate } from '../state/handles.js';
import { changedWindowOf, EarlyResults } from './early-results.js';

/** The aggregate of one key's records from `start` up to `end`, in epoch ms. */
export interface WindowResult<Out> {
  key: string;
  start: number;
  end: number;
  value: Out;
}

export interface WindowOptions<In, Accumulator, Out> {
  name: string;
  aggregate: Aggregate<In, Accumulator, Out>;
  /** Default 'event'. */
  time?: 'event' | 'processing' | undefined;
  /** How long after it has fired a window still takes records, and fires again. Default 0. For event time only. */
  allowedLateness?: Duration | undefined;
  /** Of the accumulator. Default 1. At start, `migrate` converts whatever was stored under a lower version. */
  version?: number | undefined;
  migrate?: Hook<[stored: unknown, storedVersion: number], Accumulator>;
  /** The name that this window was stored under. */
  renamedFrom?: string | undefined;
  /** An open window that has changed emits its result so far on `outputs.early` this often, by the clock. */
  earlyEvery?: Duration | undefined;
}

export type WindowOutputs<Out> = { results: Output<WindowResult<Out>>; early: Output<WindowResult<Out>> };
export type WindowActor<In, Out> = Actor<In, void, {}, WindowOutputs<Out>>;

export function windowOutputs<Out>(): WindowOutputs<Out> {
  return { results: output(), early: output() };
}

/** What a kind of window has made of its options. */
export interface BuiltWindow<In, Out> extends Pick<Windowing, 'afterFailure'> {
  readonly actor: WindowActor<In, Out>;
  readonly accumulatorState: string;
}

/** How a kind of window cuts time for its senders. */
export interface Cuts extends Pick<Parting, 'sendsFirstAhead'> {
  /** How long a window or the step to the next lasts, at least. */
  readonly finestMs: number;
  paneAt(timestamp: number): PaneBounds | undefined;
}

/** For what goes by the watermark, a part may wait for ever. This keeps metrics and views of state fresh. */
const MAX_WAIT_MS = 250;
/** For what goes by the clock, the wait must be no more than mail may take anyway, and a small share of the interval. */
const MAX_CLOCKED_WAIT_MS = 5;
const WAITS_PER_INTERVAL = 20;

const SHARED_OPTIONS = ['time', 'allowedLateness', 'earlyEvery', 'version', 'migrate', 'renamedFrom'];

type TimeContext = Pick<Context<{}, {}>, 'timestamp' | 'lateBy' | 'watermark' | 'now' | 'timers'>;

/**
 * Event time or processing time, for windows that are known by their `end`. A timer without a tag fires a window. One
 * whose tag is a window's end discards that window, once it can take no more late records. `EarlyResults` has tags of its own.
 */
export class WindowTime {
  /** Names the window in errors. */
  readonly where: string;
  readonly allowedLatenessMs: number;
  readonly early: EarlyResults | undefined;
  private readonly aggregate: Parting['aggregate'];
  private readonly isEventTime: boolean;
  private readonly firesBeforeEndMs: number;

  /** Checks the options. `more` are those of this kind of window. */
  constructor(
    kind: 'tumblingWindow' | 'slidingWindow' | 'sessionWindow' | 'calendarWindow',
    options: WindowOptions<never, unknown, unknown>,
    more: readonly string[],
  ) {
    checkOptions(kind, options, ['name', 'aggregate', ...more, ...SHARED_OPTIONS]);
    const where = (this.where = `${kind} ${show(checkName(`The name of a ${kind}`, options.name))}`);
    checkAggregate(where, options.aggregate);
    this.aggregate = options.aggregate as Parting['aggregate'];
    this.isEventTime = checkChoice(`time of ${where}`, options.time ?? 'event', ['event', 'processing']) === 'event';
    this.allowedLatenessMs = durationMs(`allowedLateness of ${where}`, options.allowedLateness ?? 0);
    if (options.earlyEvery !== undefined) {
      this.early = new EarlyResults(Math.round(durationMs(`earlyEvery of ${where}`, options.earlyEvery, 1)));
    }
    // A watermark of end - 1 rules out more records. A clock that reads end - 1 does not, and a session includes its end.
    this.firesBeforeEndMs = this.isEventTime && kind !== 'sessionWindow' ? 1 : 0;
    if (this.isEventTime || this.allowedLatenessMs === 0) return;
    throw new KeyloomError(
      'BAD_OPTION',
      `${where} goes by processing time, in which no record is late. Remove its allowedLateness.`,
    );
  }

  /** Makes `actor` a window. `bounds` are the settings of its kind, and `fits` judges a key by the ends of its windows. */
  declare<In, Out>(
    { actor, accumulatorState, afterFailure }: BuiltWindow<In, Out>,
    bounds: Windowing['settings'],
    cuts: Cuts | undefined,
    fits: (ends: readonly number[], state: () => Record<string, unknown>) => boolean,
    accepts: Windowing['accepts'] = () => false,
  ): WindowActor<In, Out> {
    const time = this.isEventTime ? 'event' : 'processing';
    const windowing: Windowing = {
      settings: { ...bounds, time },
      accumulators: {
        parting: cuts && this.partingBy(cuts),
        canMerge: this.aggregate.merge !== undefined,
        state: accumulatorState,
      },
      afterFailure,
      accepts,
      showsOpenWindow: (timer) => changedWindowOf(timer) === undefined,
      couldHaveLeft: (timers, state) =>
        timers.every(({ domain }) => domain === time) &&
        fits(
          timers.map((timer) => this.endOf(timer)),
          state,
        ),
    };
    return Object.assign(actor, { windowing });
  }

  /** The time of the current message. */
  timestampOf(context: TimeContext): number {
    const timestamp = this.isEventTime ? context.timestamp : context.now;
    if (!Number.isNaN(timestamp)) return timestamp;
    throw new KeyloomError(
      'NO_TIMESTAMP',
      `${this.where} goes by event time, and got a message with no timestamp. ` +
        "Add eventTime() to the flow that feeds it, or give it time: 'processing'.",
    );
  }

  lateBy(context: TimeContext): number {
    return this.isEventTime ? context.lateBy : 0;
  }

  /** Whether the window may have fired, and so has no timer any more. */
  isDue(context: TimeContext, end: number): boolean {
    return this.isEventTime && end - this.firesBeforeEndMs <= context.watermark;
  }

  /** Whether the window has given its result or is about to, so that an early one would come too late. */
  isOver(context: TimeContext, end: number): boolean {
    return this.isEventTime ? this.isDue(context, end) : end <= context.now;
  }

  /** Windows always fire from a timer, also for a late record, because that gives the result its timestamp. */
  schedule({ timers }: TimeContext, end: number): void {
    if (this.isEventTime) timers.registerEventTime(end - this.firesBeforeEndMs);
    else timers.registerProcessingTime(end);
  }

  cancel({ timers }: TimeContext, end: number): void {
    if (this.isEventTime) timers.deleteEventTime(end - this.firesBeforeEndMs);
    else timers.deleteProcessingTime(end);
  }

  /** The end of the window that a timer fires or discards. */
  endOf({ timestamp, tag }: Timer): number {
    return tag === undefined ? timestamp + this.firesBeforeEndMs : Number(tag);
  }

  /**
   * Whether a window that has just fired must stay for late records. If so, a timer will discard it. None stays during
   * the drain, which could drop that timer.
   */
  keepForLateRecords(context: TimeContext, timer: Timer): boolean {
    if (this.allowedLatenessMs === 0) return false;
    const discardAt = Math.min(timer.timestamp + this.allowedLatenessMs, MAX_TIMESTAMP);
    if (discardAt <= context.watermark) return false;
    context.timers.registerEventTime(discardAt, String(this.endOf(timer)));
    return true;
  }

  private partingBy({ finestMs, paneAt, sendsFirstAhead }: Cuts): Parting | undefined {
    const { aggregate, isEventTime, early } = this;
    const intervalMs = Math.min(isEventTime ? Infinity : finestMs, early?.everyMs ?? Infinity);
    if (!aggregate.anyOrder || intervalMs < WAITS_PER_INTERVAL * MAX_CLOCKED_WAIT_MS) return undefined;
    return {
      aggregate,
      paneAt: isEventTime ? paneAt : undefined,
      sendsFirstAhead: isEventTime && sendsFirstAhead,
      actsOnlyWhenDue: !sendsFirstAhead && this.allowedLatenessMs === 0,
      maxWaitMs: intervalMs === Infinity ? MAX_WAIT_MS : MAX_CLOCKED_WAIT_MS,
    };
  }
}
