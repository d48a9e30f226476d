/**
 * The open sessions of one key: a chain from the latest back in time. The latest is in value states, which cost far less
 * than a map. A record that is out of order walks back only as far as it has to.
 */
import { mapState, type StateDescriptor, valueState } from '../state/descriptors.js';
import type { MapState, ValueState } from '../state/handles.js';
import type { AccumulatorVersion } from './accumulator-version.js';

export interface Session<A> {
  readonly start: number;
  readonly end: number;
  readonly accumulator: A | undefined;
  /** The end of the session before it. Sessions close oldest first, so the chain stops at one that is gone. */
  readonly previousEnd: number | undefined;
}

export interface OpenSessions<A> {
  readonly start: ValueState<number>;
  readonly end: ValueState<number>;
  readonly accumulator: ValueState<A>;
  readonly previousEnd: ValueState<number>;
  /** By end. */
  readonly earlier: MapState<number, Session<A>>;
}

export function openSessions<A>(versioned: AccumulatorVersion<A>): {
  [N in keyof OpenSessions<A>]: StateDescriptor<OpenSessions<A>[N], unknown>;
} {
  return {
    start: valueState<number>(),
    end: valueState<number>(),
    accumulator: valueState(versioned.alone),
    previousEnd: valueState<number>(),
    earlier: mapState<number, Session<A>>(versioned.inField()),
  };
}

export function sessionEndingAt<A>(sessions: OpenSessions<A>, end: number | undefined): Session<A> | undefined {
  if (end === undefined) return undefined;
  if (end !== sessions.end.value()) return sessions.earlier.get(end);
  const { start, accumulator, previousEnd } = sessions;
  return { start: start.value()!, end, accumulator: accumulator.value(), previousEnd: previousEnd.value() };
}

/** Adds a session, or replaces the one with the same end. */
export function putSession<A>(sessions: OpenSessions<A>, session: Session<A>): void {
  const latestEnd = sessions.end.value() ?? session.end;
  if (session.end < latestEnd) return sessions.earlier.put(session.end, session);
  if (session.end > latestEnd) sessions.earlier.put(latestEnd, sessionEndingAt(sessions, latestEnd)!);
  sessions.start.update(session.start);
  sessions.end.update(session.end);
  sessions.accumulator.update(session.accumulator);
  sessions.previousEnd.update(session.previousEnd);
}

export function removeSession<A>(sessions: OpenSessions<A>, end: number): void {
  if (end !== sessions.end.value()) return sessions.earlier.remove(end);
  sessions.start.clear();
  sessions.end.clear();
  sessions.accumulator.clear();
  sessions.previousEnd.clear();
}

/** Where the span from `start` to `end` falls: the sessions that it touches, oldest first, and those on either side. */
export function neighboursOf<A>(
  sessions: OpenSessions<A>,
  start: number,
  end: number,
): { before: Session<A> | undefined; touching: Session<A>[]; after: Session<A> | undefined } {
  const touching: Session<A>[] = [];
  let after: Session<A> | undefined;
  let session = sessionEndingAt(sessions, sessions.end.value());
  for (; session && session.end >= start; session = sessionEndingAt(sessions, session.previousEnd)) {
    if (session.start > end) after = session;
    else touching.unshift(session);
  }
  return { before: session, touching, after };
}

/** Finds sessions by their start, for the early results of one tick. A key with many is walked through only once. */
export class SessionFinder {
  private tick = NaN;
  /** By key, then by start. Sessions may have changed since, so these are only hints. */
  private readonly ends = new Map<string, Map<number, number>>();

  find<A>(sessions: OpenSessions<A>, key: string, start: number, tick: number): Session<A> | undefined {
    if (tick !== this.tick) this.ends.clear();
    this.tick = tick;
    let session = sessionEndingAt(sessions, this.ends.get(key)?.get(start));
    if (session?.start === start) return session;
    const passed = new Map<number, number>();
    session = sessionEndingAt(sessions, sessions.end.value());
    for (
      ;
      session && (session.start > start || passed.size >= MIN_HINTS);
      session = sessionEndingAt(sessions, session.previousEnd)
    ) {
      passed.set(session.start, session.end);
    }
    if (passed.size < MIN_HINTS) return session?.start === start ? session : undefined;
    this.ends.set(key, passed);
    return sessionEndingAt(sessions, passed.get(start));
  }
}

/** A shorter walk is not worth remembering. */
const MIN_HINTS = 8;
