/** Tumbling and sliding windows: those whose bounds follow from a record's timestamp alone. */
import { defineActor } from '../actor.js';
import { type Duration, durationMs } from '../checks/duration.js';
import { MAX_TIMESTAMP } from '../checks/limits.js';
import { output } from '../output.js';
import { accumulatorVersion } from './accumulator-version.js';
import { accumulatorOf, addToWindow, openWindows, removeWindow } from './open-windows.js';
import {
  type CopiesMessage,
  COPY_MESSAGE,
  type WindowActor,
  type WindowOptions,
  type WindowResult,
  WindowTime,
} from './window.js';

/** Windows of `size` that follow each other without overlap. They start at the epoch plus `offset`. */
export function tumblingWindow<In, A, Out>(
  options: WindowOptions<In, A, Out> & { size: Duration; offset?: Duration },
): WindowActor<In, Out> {
  const time = new WindowTime('tumblingWindow', options, ['size', 'offset']);
  const sizeMs = durationMs(`size of ${time.where}`, options.size, 1);
  const offsetMs = durationMs(`offset of ${time.where}`, options.offset ?? 0, -MAX_TIMESTAMP) % sizeMs;
  return fixedWindows(options, time, { size: sizeMs, offset: (offsetMs + sizeMs) % sizeMs });
}

/** Windows of `size`, one starting every `slide`. Each record is added to about `size / slide` accumulators. */
export function slidingWindow<In, A, Out>(
  options: WindowOptions<In, A, Out> & { size: Duration; slide: Duration },
): WindowActor<In, Out> {
  const time = new WindowTime('slidingWindow', options, ['size', 'slide']);
  const sizeMs = durationMs(`size of ${time.where}`, options.size, 1);
  return fixedWindows(options, time, { size: sizeMs, slide: durationMs(`slide of ${time.where}`, options.slide, 1) });
}

function fixedWindows<In, A, Out>(
  options: WindowOptions<In, A, Out>,
  time: WindowTime,
  bounds: { size: number; slide?: number; offset?: number },
): WindowActor<In, Out> {
  const { name, aggregate } = options;
  const { size: sizeMs, slide: slideMs = sizeMs, offset: offsetMs = 0 } = bounds;
  const actor = defineActor({
    name,
    state: openWindows(accumulatorVersion(time.where, options)),
    outputs: { results: output<WindowResult<Out>>() },

    receive(record: In, context): void {
      const timestamp = time.timestampOf(context);
      // The record's own watermark decides, and not the actor's, so thread timing has no say in what is late.
      const pastLatenessMs = Math.max(0, time.lateBy(context) - time.allowedLatenessMs);
      const lastEnd = Math.floor((timestamp - offsetMs) / slideMs) * slideMs + offsetMs + sizeMs;
      if (lastEnd <= timestamp + pastLatenessMs && pastLatenessMs > 0) return context.reportLate();
      for (let end = lastEnd; end > timestamp + pastLatenessMs; end -= slideMs) {
        // An aggregate may keep or change its record, so no two windows get the same one.
        const mayUse = end === lastEnd || typeof record !== 'object';
        const own = mayUse ? record : ((context as typeof context & CopiesMessage)[COPY_MESSAGE]() as In);
        const isNew = addToWindow(context.state, end, own, aggregate);
        if (isNew || (time.allowedLatenessMs > 0 && time.isDue(context, end))) time.schedule(context, end);
      }
    },

    onTimer(timer, context): void {
      const { key, state, out } = context;
      const end = time.endOf(timer);
      if (timer.tag === undefined) {
        const value = aggregate.getResult(accumulatorOf(state, end) ?? aggregate.createAccumulator());
        out.results.emit({ key, start: end - sizeMs, end, value });
        if (time.keepForLateRecords(context, timer)) return;
      }
      removeWindow(state, end);
    },
  });
  // Fractions of a millisecond are rounded on the way, and prove nothing.
  const isExact = Object.values(bounds).every(Number.isInteger);
  return time.declare(
    actor,
    bounds,
    (ends) => !isExact || ends.every((end) => (end - sizeMs - offsetMs) % slideMs === 0),
  );
}
