// The windows that a plain loop finds in `count` events, which repeat while event time goes on.
import { FIRST_AT, numberOf } from '../tally/workload.js';
import { Digest } from './digest.js';

export function expectedDigest(events, count, kind, lengthMs) {
  const digest = new Digest();
  const numbers = events.map(({ user }) => numberOf(user));
  const keys = 1 + numbers.reduce((a, b) => Math.max(a, b));
  // Each key's open window. It has none while its count is 0.
  const [starts, ends, counts] = [0, 1, 2].map(() => new Float64Array(keys));
  const close = (number) => counts[number] > 0 && digest.add(number, starts[number], ends[number], counts[number]);
  const isSession = kind === 'session';
  for (let index = 0; index < count; index++) {
    const number = numbers[index % events.length];
    const at = FIRST_AT + index;
    const start = isSession ? at : at - (at % lengthMs);
    if (isSession ? at > ends[number] : at >= ends[number]) {
      close(number);
      starts[number] = start;
      counts[number] = 0;
    }
    ends[number] = start + lengthMs;
    counts[number]++;
  }
  for (let number = 0; number < keys; number++) close(number);
  return digest;
}
