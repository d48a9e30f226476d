// An actor that registers and deletes numbered event-time timers, and sums those that fire.
import { defineActor, defineApp, from, input } from 'keyloom';

export const DAY = 86_400_000;
/** Near the golden section of a day and coprime to it, so that timers scatter and no two coincide. */
const STRIDE = 53_398_133;

export function timeOfDay(timer) {
  return (timer * STRIDE) % DAY;
}

export function expectedFirings(timers, cycles) {
  let timesOfDay = 0;
  for (let timer = 0; timer < timers; timer++) timesOfDay += cycles * timeOfDay(timer);
  return { count: cycles * timers, timesOfDay };
}

// Not keyed state, whose cost would count as the timers'.
const fired = { count: 0, timesOfDay: 0 };

export const alarm = defineActor({
  name: 'alarm',
  receive({ isRegister, day, first, count }, { timers }) {
    for (let timer = first; timer < first + count; timer++) {
      if (isRegister) timers.registerEventTime(day + timeOfDay(timer));
      else timers.deleteEventTime(day + timeOfDay(timer));
    }
  },
  onTimer({ timestamp }) {
    fired.count++;
    fired.timesOfDay += timestamp % DAY;
  },
});

export const firedSoFar = defineActor({ name: 'fired-so-far', receive: () => fired });

/** It carries only the watermark. */
export const clock = input('clock');

export default defineApp(import.meta.url, {
  actors: [firedSoFar],
  flows: [
    from(clock)
      .eventTime((at) => at)
      .keyBy(String)
      .to(alarm),
  ],
});
