/**
 * The open tumbling, sliding or calendar windows of one key, by their end. The newest two are in value states, which cost far less
 * than a map. Two, because a key's next window usually opens before the watermark has closed its last.
 */
import { mapState, type StateDescriptor, valueState } from '../state/descriptors.js';
import type { MapState, ValueState } from '../state/handles.js';
import type { AccumulatorVersion } from './accumulator-version.js';
import type { Intake } from './intake.js';

interface OpenWindows<A> {
  readonly newestEnd: ValueState<number>;
  readonly newest: ValueState<A>;
  readonly secondEnd: ValueState<number>;
  readonly second: ValueState<A>;
  readonly others: MapState<number, A | undefined>;
}

export function openWindows<A>(versioned: AccumulatorVersion<A>): {
  [N in keyof OpenWindows<A>]: StateDescriptor<OpenWindows<A>[N], unknown>;
} {
  return {
    newestEnd: valueState<number>(),
    newest: valueState(versioned.alone),
    secondEnd: valueState<number>(),
    second: valueState(versioned.alone),
    others: mapState<number, A | undefined>(versioned.alone),
  };
}

/** Returns whether the item has opened the window. */
export function addToWindow<Item, A>(
  windows: OpenWindows<A>,
  end: number,
  item: Item,
  intake: Intake<Item, A>,
): boolean {
  const place = placeOf(windows, end);
  if (place) {
    place.update(intake.fold(item, place.value()));
    return false;
  }
  const { others } = windows;
  const isNew = !others.contains(end);
  const accumulator = intake.fold(item, isNew ? undefined : others.get(end));
  if (isNew) open(windows, end, accumulator);
  else others.put(end, accumulator);
  return isNew;
}

export function accumulatorOf<A>(windows: OpenWindows<A>, end: number): A | undefined {
  const place = placeOf(windows, end);
  return place ? place.value() : windows.others.get(end);
}

export function isOpen<A>(windows: OpenWindows<A>, end: number): boolean {
  return placeOf(windows, end) !== undefined || windows.others.contains(end);
}

export function putWindow<A>(windows: OpenWindows<A>, end: number, accumulator: A | undefined): void {
  const place = placeOf(windows, end);
  if (place) place.update(accumulator);
  else windows.others.put(end, accumulator);
}

export function removeWindow<A>(windows: OpenWindows<A>, end: number): void {
  const place = placeOf(windows, end);
  if (!place) return windows.others.remove(end);
  place.clear();
  (place === windows.newest ? windows.newestEnd : windows.secondEnd).clear();
}

function placeOf<A>(windows: OpenWindows<A>, end: number): ValueState<A> | undefined {
  if (windows.newestEnd.value() === end) return windows.newest;
  return windows.secondEnd.value() === end ? windows.second : undefined;
}

function open<A>({ newestEnd, newest, secondEnd, second, others }: OpenWindows<A>, end: number, opened: A): void {
  let displacedEnd: number | undefined = end;
  let displaced: A | undefined = opened;
  if (end > (newestEnd.value() ?? -Infinity)) {
    displacedEnd = newestEnd.value();
    displaced = newest.value();
    newestEnd.update(end);
    newest.update(opened);
  }
  if (displacedEnd === undefined) return;
  const oldEnd = secondEnd.value();
  if (oldEnd !== undefined && oldEnd > displacedEnd) return others.put(displacedEnd, displaced);
  if (oldEnd !== undefined) others.put(oldEnd, second.value());
  secondEnd.update(displacedEnd);
  second.update(displaced);
}
