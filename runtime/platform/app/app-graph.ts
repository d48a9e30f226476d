/** Builds the graph of an app, in the same way on the host and on every thread. */
import { isApp } from '../../../actors/app.js';
import type { Args } from '../../../actors/context.js';
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import { Graph } from '../../../actors/graph.js';
import { DEAD_LETTER_SINK } from '../../../actors/output.js';
import type { Sink, SinkSpec } from '../../../actors/sink.js';

export function graphOf(app: unknown, args: Args, deadLetterSink: Sink<unknown> | undefined): Graph {
  if (!isApp(app)) throw new KeyloomError('BAD_APP', `start needs an app from defineApp, but was given ${show(app)}.`);
  const definition = app.define(args);
  if (definition instanceof Promise) {
    throw new KeyloomError(
      'BAD_APP',
      'The function given to defineApp must not be async. Do async work in the open of an actor.',
    );
  }
  const graph = new Graph(definition);
  if (deadLetterSink) graph.sinks.add({ ...(deadLetterSink as SinkSpec), name: DEAD_LETTER_SINK });
  return graph;
}
