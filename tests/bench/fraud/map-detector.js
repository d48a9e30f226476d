// The fraud detector by hand: one lookup a payment, and the card's record changed in place.
import { BURST, SPIKE_FACTOR, TRAVEL_MS, TTL_MS } from './rules.js';

/** Returns the alerts. The clock is read once for all the payments. */
export function detectAll(cards, payments) {
  const now = Date.now();
  const alerts = [];
  for (let index = 0; index < payments.length; index++) {
    const { card, at, amount, merchant } = payments[index];
    const { cents } = amount;
    const { country } = merchant.place;
    let profile = cards.get(card);
    if (profile === undefined) cards.set(card, (profile = { payments: 0, cents: 0, country, lastAt: at, recent: [] }));

    // Each item is a time and its expiry, side by side, so that the list is one array of unboxed numbers.
    const { recent } = profile;
    while (recent.length > 0 && (at - recent[0] >= BURST.withinMs || recent[1] <= now)) {
      recent.shift();
      recent.shift();
    }
    recent.push(at, now + TTL_MS);
    if (recent.length / 2 > BURST.payments) alerts.push({ rule: 'burst', card, at, cents, merchant: merchant.id });

    if (cents * profile.payments > SPIKE_FACTOR * profile.cents) {
      alerts.push({ rule: 'spike', card, at, cents, merchant: merchant.id });
    }
    if (country !== profile.country && at - profile.lastAt < TRAVEL_MS) {
      alerts.push({ rule: 'travel', card, at, cents, merchant: merchant.id });
    }
    profile.payments++;
    profile.cents += cents;
    profile.country = country;
    profile.lastAt = at;
  }
  return alerts;
}
