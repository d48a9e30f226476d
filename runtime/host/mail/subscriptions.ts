/** The host's listeners to outputs, and the report of dead letters that no one listens to. */
import { messageOf, show } from '../../../actors/checks/errors.js';
import type { Graph } from '../../../actors/graph.js';
import { type DeadLetter, deadLetters, type OutputSpec } from '../../../actors/output.js';
import type { WireCodec } from '../../codec/wire/wire-codec.js';
import type { Frame } from '../../transport/frame.js';
import type { Mesh } from '../../transport/mesh.js';

export interface Subscription {
  readonly listener: (value: unknown) => unknown;
  readonly key: string | undefined;
  readonly isDurable: boolean;
}

/** After this many reports of a kind, only the 100th, the 1,000th and so on are printed. */
const REPORTS_IN_FULL = 10;
const NONE: readonly Subscription[] = [];

export class Subscriptions {
  /** By output, then by key. A list is replaced and never changed, so that a listener may cancel during a delivery. */
  private readonly lists: Map<string | undefined, readonly Subscription[]>[];
  private readonly active = new Set<Subscription>();
  /** By actor: how many subscriptions to its outputs have a key or are durable. */
  private readonly detailed: number[];
  /** It has the flags that the threads of the current run read. */
  private mesh: Mesh | undefined = undefined;
  private deadLetters = 0;
  private failures = 0;

  constructor(
    private readonly graph: Graph,
    private readonly warn: (message: string) => void,
  ) {
    this.lists = graph.outputs.all.map(() => new Map());
    this.detailed = graph.actors.all.map(() => 0);
  }

  attach(mesh: Mesh): void {
    this.mesh = mesh;
    for (const output of this.lists.keys()) this.publish(output);
  }

  add(output: number, listener: Subscription['listener'], key?: string, isDurable = false): () => void {
    const subscription = { listener, key, isDurable };
    const lists = this.lists[output];
    const replace = (list: readonly Subscription[], change: number): void => {
      if (list.length > 0) lists.set(key, list);
      else lists.delete(key);
      const owner = this.ownerOf(output);
      if (owner >= 0 && (key !== undefined || isDurable)) this.detailed[owner] += change;
      this.publish(output);
    };
    this.active.add(subscription);
    replace([...(lists.get(key) ?? NONE), subscription], 1);
    return () => {
      if (this.active.delete(subscription))
        replace(
          lists.get(key)!.filter((other) => other !== subscription),
          -1,
        );
    };
  }

  /** Returns the durable subscriptions that the value is for, which must get it later through `tell`. */
  deliver(frame: Frame, codec: WireCodec): readonly Subscription[] {
    const lists = this.lists[frame.target];
    const forAll = lists.get(undefined) ?? NONE;
    // A frame that lacks details was emitted before anyone who needs them had subscribed.
    const hasDetails = frame.callId !== 0;
    const key = hasDetails && lists.size > Number(forAll.length > 0) ? this.keyOf(frame, codec) : undefined;
    let later = NONE;
    for (const subscription of key === undefined ? forAll : [...forAll, ...(lists.get(key) ?? NONE)]) {
      if (!subscription.isDurable) this.call(subscription, frame, codec);
      else if (hasDetails) later = [...later, subscription];
    }
    return later;
  }

  tell(subscription: Subscription, frame: Frame, codec: WireCodec): void {
    if (this.active.has(subscription)) this.call(subscription, frame, codec);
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

  /** Each listener gets its own copy. One that throws or rejects affects no other. */
  private call({ listener }: Subscription, frame: Frame, codec: WireCodec): void {
    frame.at = frame.valueAt;
    try {
      const result = listener(codec.read(frame));
      if (result instanceof Promise) result.catch(this.reportFailure.bind(this, frame.target));
    } catch (error) {
      this.reportFailure(frame.target, error);
    }
  }

  private keyOf(frame: Frame, codec: WireCodec): string | undefined {
    const isLetter = this.graph.outputs.all[frame.target].id === (deadLetters as OutputSpec).id;
    return isLetter ? (codec.read(frame) as DeadLetter).key : frame.key();
  }

  /** -1 for dead letters. */
  private ownerOf(output: number): number {
    const { actors, outputs } = this.graph;
    const owner = outputs.all[output].owner as { name: string } | undefined;
    return owner ? actors.indexOf(owner.name) : -1;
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
    const { mesh } = this;
    if (!mesh) return;
    const owner = this.ownerOf(output);
    if (owner >= 0) Atomics.store(mesh.detailed, owner, Math.min(1, this.detailed[owner]));
    Atomics.store(mesh.subscribed, output, Math.min(1, this.lists[output].size));
  }
}
