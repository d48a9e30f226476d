/** The host's listeners to outputs, and the report of dead letters that no one listens to. */
import { messageOf, show } from '../../../actors/checks/errors.js';
import type { Graph } from '../../../actors/graph.js';
import type { DeadLetter } from '../../../actors/output.js';
import type { WireCodec } from '../../codec/wire/wire-codec.js';
import type { Frame } from '../../transport/frame.js';

type Listener = (value: unknown) => unknown;

/** After this many reports of a kind, only the 100th, the 1,000th and so on are printed. */
const REPORTS_IN_FULL = 10;

export class Subscriptions {
  /** By output. A list is replaced and never changed, so that a listener may cancel during a delivery. */
  private readonly listeners: (readonly { readonly listener: Listener }[])[];
  /** The flags that the threads of the current run read. */
  private subscribed: Int32Array = new Int32Array(0);
  private deadLetters = 0;
  private failures = 0;

  constructor(
    private readonly graph: Graph,
    private readonly warn: (message: string) => void,
  ) {
    this.listeners = graph.outputs.all.map(() => []);
  }

  attach(subscribed: Int32Array): void {
    this.subscribed = subscribed;
    for (const output of this.listeners.keys()) this.publish(output);
  }

  add(output: number, listener: Listener): () => void {
    const subscription = { listener };
    this.listeners[output] = [...this.listeners[output], subscription];
    this.publish(output);
    return () => {
      this.listeners[output] = this.listeners[output].filter((other) => other !== subscription);
      this.publish(output);
    };
  }

  /** Each listener gets its own copy. One that throws or rejects affects no other. */
  deliver(frame: Frame, codec: WireCodec): void {
    for (const { listener } of this.listeners[frame.target]) {
      frame.at = frame.valueAt;
      try {
        const result = listener(codec.read(frame));
        if (result instanceof Promise) result.catch(this.reportFailure.bind(this, frame.target));
      } catch (error) {
        this.reportFailure(frame.target, error);
      }
    }
  }

  /** `keptIn` is the folder that it was written to, if any. */
  reportDeadLetter({ from, key, error }: DeadLetter, keptIn: string | undefined): void {
    const where = key === undefined ? show(from) : `${show(from)} for key ${show(key)}`;
    const detail = (this.deadLetters === 0 && error.stack) || `${error.name}: ${error.message}`;
    const remedy = keptIn
      ? `It is kept in ${keptIn}.`
      : 'To keep dead letters, subscribe to deadLetters, or start with a dir.';
    this.report(++this.deadLetters, `Dead letter from ${where}: ${detail}\n${remedy}`);
  }

  private reportFailure(output: number, error: unknown): void {
    const { id } = this.graph.outputs.all[output];
    this.report(++this.failures, `A subscriber of ${id} threw: ${(error as Error)?.stack ?? messageOf(error)}`);
  }

  private report(count: number, message: string): void {
    if (count < REPORTS_IN_FULL) this.warn(message);
    else if (Number.isInteger(Math.log10(count)))
      this.warn(`${message}\nThat makes ${count}. The next report comes at ${10 * count}.`);
  }

  private publish(output: number): void {
    if (output < this.subscribed.length)
      Atomics.store(this.subscribed, output, Math.min(1, this.listeners[output].length));
  }
}
