// The tally and the timers, with an actor that weighs their thread.
import { defineApp, from } from 'keyloom';
import { scales } from '../footprint/app.js';
import { tally } from '../tally/app.js';
import { alarm, clock, firedSoFar } from '../timers/app.js';

export default defineApp(import.meta.url, {
  actors: [tally, scales, firedSoFar],
  flows: [
    from(clock)
      .eventTime((at) => at)
      .keyBy(String)
      .to(alarm),
  ],
});
