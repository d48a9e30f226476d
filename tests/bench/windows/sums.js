// Runs a sliding sum with checkpoints, and compares all its results with those of a plain loop.
import { runJob } from '../jobs/ends.js';
import { numberOf } from '../tally/workload.js';
import { Digest } from './digest.js';
import app, { sumEventAt } from './sums-app.js';

export default function run(args) {
  return runJob(app, args, expectedDigest);
}

/** For each key, a ring of one sum a slide, and their running total. Every amount is above 0. */
function expectedDigest({ keys, hotTenths, slideMs, slides, warm, count }) {
  const digest = new Digest();
  const [sums, totals] = [new Float64Array(keys * slides), new Float64Array(keys)];
  let slide;
  function fire() {
    slide++;
    for (let key = 0; key < keys; key++) {
      if (totals[key] > 0) digest.add(key, (slide - slides) * slideMs, slide * slideMs, totals[key]);
      totals[key] -= sums[(slide % slides) * keys + key];
      sums[(slide % slides) * keys + key] = 0;
    }
  }
  for (let index = 0; index < warm + count; index++) {
    const { user, amount, at } = sumEventAt(index, keys, hotTenths);
    slide ??= Math.floor(at / slideMs);
    while (at >= (slide + 1) * slideMs) fire();
    totals[numberOf(user)] += amount;
    sums[(slide % slides) * keys + numberOf(user)] += amount;
  }
  for (let left = slides; left > 0; left--) fire();
  return digest;
}
