/** The programming model, as the package exports it. */
export { type Actor, type ActorDefinition, defineActor } from './actor.js';
export { aggregates } from './aggregates/aggregates.js';
export { type App, type AppDefinition, defineApp } from './app.js';
export type { Args, Context, ContextOf, ThreadContext, Timer, Timers, UserMetrics } from './context.js';
export { deduplicate } from './deduplicate.js';
export type { Duration } from './checks/duration.js';
export type { ErrorCode } from './checks/error-codes.js';
export { KeyloomError } from './checks/errors.js';
export { type Flow, from, type Route } from './flow.js';
export type { Aggregate, AggregatingState, ListState, MapState, ReducingState, ValueState } from './state/handles.js';
export { asOfJoin } from './joins/as-of-join.js';
export { join } from './joins/join.js';
export { joinKey, type Key, splitKey } from './keys.js';
export { type DeadLetter, deadLetters, type Output, output } from './output.js';
export type { Recipient } from './recipient.js';
export type { Retry } from './retry.js';
export { defineSink, type Sink, type SinkContext, type SinkWriter } from './sink.js';
export { defineSource, elements, type Input, input, type Source, type SourceContext } from './source.js';
export {
  aggregatingState,
  broadcastState,
  listState,
  mapState,
  operatorListState,
  reducingState,
  type StateDescriptor,
  type StateOptions,
  type StateView,
  valueState,
} from './state/descriptors.js';
export type { Ttl } from './state/ttl.js';
export { countWindow } from './windows/count-window.js';
export { calendarWindow, slidingWindow, tumblingWindow } from './windows/fixed-windows.js';
export { sessionWindow } from './windows/session-window.js';
export type { WindowOptions, WindowResult } from './windows/window.js';
