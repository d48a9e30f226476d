// The fraud detector as a Keyloom app: nested messages, an object in state, a list with TTL, and an output.
import { defineActor, defineApp, listState, output, valueState } from 'keyloom';
import { BURST, SPIKE_FACTOR, TRAVEL_MS, TTL_MS } from './rules.js';

export const detector = defineActor({
  name: 'detector',
  state: { profile: valueState(), recentTimes: listState({ ttl: TTL_MS }) },
  outputs: { alerts: output() },
  receive({ card, at, amount, merchant }, { state, out }) {
    const { cents } = amount;
    const { country } = merchant.place;
    const { recentTimes } = state;
    const times = recentTimes.get();
    if (at - times[0] >= BURST.withinMs) recentTimes.update(times.filter((time) => at - time < BURST.withinMs));
    recentTimes.add(at);
    if (recentTimes.size() > BURST.payments) out.alerts.emit({ rule: 'burst', card, at, cents, merchant: merchant.id });

    const profile = state.profile.value() ?? { payments: 0, cents: 0, country, lastAt: at };
    if (cents * profile.payments > SPIKE_FACTOR * profile.cents) {
      out.alerts.emit({ rule: 'spike', card, at, cents, merchant: merchant.id });
    }
    if (country !== profile.country && at - profile.lastAt < TRAVEL_MS) {
      out.alerts.emit({ rule: 'travel', card, at, cents, merchant: merchant.id });
    }
    profile.payments++;
    profile.cents += cents;
    profile.country = country;
    profile.lastAt = at;
    state.profile.update(profile);
  },
});

export default defineApp(import.meta.url, { actors: [detector] });
