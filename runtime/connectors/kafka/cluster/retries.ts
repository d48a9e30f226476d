/** Tries work again until the cluster lets it succeed, and tells the user while that takes long. */
import { setTimeout } from 'node:timers/promises';
import { KeyloomError } from '../../../../actors/checks/errors.js';
import type { ConnectionSettings } from './connection-options.js';
import { Fault, permanentError } from './fault.js';

const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_MS = 5000;
/** Elections, and the creation of Kafka's own topics, are over sooner and are not worth a warning. */
const QUIET_MS = 3000;
const WARNING_EVERY_MS = 30_000;

export class Retries {
  /** Resolves at the first warning. */
  readonly hasWarned: Promise<void>;
  private onWarning!: () => void;
  /** Shared by all work, so that a thousand partitions give one warning. */
  private warnedAt = -Infinity;

  constructor(
    private readonly settings: ConnectionSettings,
    private readonly signal: AbortSignal,
    private readonly onFault: () => void,
  ) {
    this.hasWarned = new Promise((resolve) => (this.onWarning = resolve));
  }

  /** Only a `Fault` is retried. `what` is such as `read topic "orders"`. */
  async run<R>(what: string, work: () => Promise<R>): Promise<R> {
    const { owner, retryForMs } = this.settings;
    let failingSince: number | undefined;
    let ownWarningAt: number | undefined;
    for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS)) {
      try {
        const result = await work();
        if (ownWarningAt === this.warnedAt) {
          warn(`Kafka ${owner} can ${what} again.`);
          this.warnedAt = -Infinity;
        }
        return result;
      } catch (fault) {
        this.signal.throwIfAborted();
        if (!(fault instanceof Fault)) throw fault;
        const doing = `${owner} cannot ${what}`;
        const permanent = permanentError(fault, doing);
        if (permanent) throw permanent;
        const now = performance.now();
        const failingMs = now - (failingSince ??= now);
        if (failingMs >= retryForMs) throw givenUp(doing, fault, retryForMs);
        if ((fault.id === 'UNREACHABLE' || failingMs >= QUIET_MS) && now - this.warnedAt >= WARNING_EVERY_MS) {
          warn(`Kafka ${doing}, and keeps trying: ${fault.message}.${hint(fault)}`);
          this.warnedAt = ownWarningAt = now;
          this.onWarning();
        }
        this.onFault();
        // Spread out, so that those who failed together do not come back together.
        const spreadMs = (pauseMs * (1 + Math.random())) / 2;
        await setTimeout(Math.min(spreadMs, retryForMs - failingMs), undefined, { signal: this.signal });
      }
    }
  }
}

export function warn(message: string): void {
  console.error('%s', `keyloom: ${message}`);
}

function givenUp(doing: string, fault: Fault, retryForMs: number): KeyloomError {
  const message = `Kafka ${doing}, after trying for ${retryForMs} ms: ${fault.message}.`;
  return new KeyloomError('KAFKA_UNAVAILABLE', `${message}${hint(fault) || ' Check the brokers, or raise retryFor.'}`);
}

/** A listener hangs up without a word on a client that does not speak as it expects. */
function hint({ id, message }: Fault): string {
  if (id !== 'UNREACHABLE' || /ECONNREFUSED|ENOTFOUND|timed out/.test(message)) return '';
  return ' If the broker is up, check that tls and sasl fit its listener, and that it is of version 3.1 or later.';
}
