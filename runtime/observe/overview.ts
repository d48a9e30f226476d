/** All that the dashboard shows, in the form that its client gets each second. */
import type { Overview, Watermark } from './client/model.js';
import { isKeyed } from '../../actors/state/descriptors.js';
import { askRowsOf } from './ask-rows.js';
import { diagramOf } from './diagram.js';
import { healthOf } from './health.js';
import type { Observed } from './observed.js';
import { type CountOf, readingOf, type Recorder, SPAN_MS } from './recorder.js';
import type { Status } from './status.js';

export function overviewOf(observed: Observed, status: Status, recorder: Recorder): Overview {
  const { at, uptimeMs, phase, hostQueuedBytes, hotKeys, deadLetters, checkpoints, restarts } = status;
  const now = readingOf(status);
  const allMessages: CountOf = ({ actors }) => actors.reduce((sum, count) => sum + count, 0);
  return {
    title: observed.title,
    backend: observed.backend,
    at,
    uptimeMs,
    phase,
    problems: healthOf(status).problems.map(({ message }) => message),
    throughput: { rate: recorder.rate(now, allMessages), spanMs: SPAN_MS, trend: recorder.trend(allMessages) },
    ...diagramOf(observed, status, recorder),
    actors: status.actors.map(({ name, messages, keys, timers, late, watermark, counters, gauges }, index) => ({
      name,
      messages,
      keys,
      timers,
      late,
      watermark: watermarkOf(watermark),
      hasState: observed.graph.actors.all[index].states.some(({ stateKind }) => isKeyed(stateKind)),
      metrics: [...counters, ...gauges],
    })),
    asks: askRowsOf(status, now, recorder),
    waits: status.actors
      .filter(({ isAsync }) => isAsync)
      .map(({ name, pendingTurns, turnsInAsk, turnsInStep, turnsInRetry }) => ({
        actor: name,
        pending: pendingTurns,
        inAsk: turnsInAsk,
        inStep: turnsInStep,
        inRetry: turnsInRetry,
      })),
    threads: status.threads.map(({ busy, queuedBytes, heapBytes, stuck }, thread) => ({
      rate: recorder.rate(now, ({ threads }) => threads.at(thread)),
      busy,
      queuedBytes,
      heapBytes,
      isStuck: stuck !== undefined,
    })),
    hostQueuedBytes,
    hotKeys,
    deadLetters,
    checkpoints,
    restarts,
  };
}

/** JSON has no infinities. */
function watermarkOf(watermark: number): Watermark {
  return watermark === Infinity ? 'ended' : watermark === -Infinity ? 'none' : watermark;
}
