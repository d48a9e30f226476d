/** Answers the dashboard's question for one key's state, as text, and its timers. */
import { clearTimeout, setTimeout } from 'node:timers';
import { inspect } from 'node:util';
import type { LookupResult } from './client/model.js';
import { isKeyloomError, messageOf, show } from '../../actors/checks/errors.js';
import { printableLines } from '../../actors/checks/printable.js';
import { type Answer, json } from './answer.js';
import type { FoundKey, Observed } from './observed.js';

const TIMEOUT_MS = 3000;
/** A question to a stuck thread cannot be taken back, so their number is bounded. */
const MAX_PENDING = 100;
const MAX_VALUE_CHARS = 20_000;

export class KeyLookup {
  private pending = 0;

  constructor(private readonly observed: Observed) {}

  async answer(name: string | null, key: string | null): Promise<Answer> {
    if (name === null || key === null) return refusal(400, 'Give an actor and a key.');
    const actor = this.observed.graph.actors.all.find((candidate) => candidate.name === name);
    if (!actor) return refusal(404, `The app has no actor ${show(name)}.`);
    if (this.pending >= MAX_PENDING) return refusal(503, `${MAX_PENDING} look-ups are still waiting. Try again later.`);
    this.pending++;
    const answer = this.observed.lookUp(actor, key).then(found, failed);
    void answer.finally(() => this.pending--);
    return new Promise((resolve) => {
      const reason = `There was no answer within ${TIMEOUT_MS / 1000} s. The key's thread is stuck, or the key has a turn to end or mail to handle first.`;
      const timeout = setTimeout(() => resolve(refusal(504, reason)), TIMEOUT_MS).unref();
      void answer.then(resolve).finally(() => clearTimeout(timeout));
    });
  }
}

function found({ view, timers }: FoundKey): Answer {
  const states = Object.entries(view).map(([name, value]) => ({ name, value: describe(value) }));
  return json(200, { states, timers } satisfies LookupResult);
}

/** Unlike JSON, this can show every value that state may hold. It runs none of the user's code. */
function describe(value: unknown): string {
  const literal = inspect(value, { depth: 8, maxArrayLength: 200, breakLength: 60, customInspect: false });
  const text = printableLines(literal);
  return text.length > MAX_VALUE_CHARS ? `${text.slice(0, MAX_VALUE_CHARS)}…` : text;
}

function failed(error: unknown): Answer {
  const isBadKey = isKeyloomError(error) && (error.code === 'BAD_KEY' || error.code === 'LIMIT_EXCEEDED');
  return refusal(isBadKey ? 400 : 503, messageOf(error));
}

function refusal(status: number, error: string): Answer {
  return json(status, { error } satisfies LookupResult);
}
