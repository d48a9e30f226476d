// How the hand-written detector packs its payments and alerts. Both sides know every shape beforehand.
import { Packr } from 'msgpackr';

export const packr = new Packr({
  structures: [
    ['card', 'at', 'amount', 'merchant'],
    ['cents', 'currency'],
    ['id', 'category', 'place'],
    ['country', 'latitude', 'longitude'],
    ['rule', 'card', 'at', 'cents', 'merchant'],
  ],
});
