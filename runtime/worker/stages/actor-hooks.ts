/** The hooks of one actor on one thread, and the state that it keeps per thread. */
import type { ThreadContext } from '../../../actors/context.js';
import { KeyloomError, messageOf, show } from '../../../actors/checks/errors.js';
import type { StateSchema } from '../../../actors/state/descriptors.js';
import type { StoredThreadState } from '../../checkpoint/log/format.js';
import type { MapKey } from '../../state/collections/entry-map.js';
import { outsideTurn } from '../../state/rows/row.js';
import type { ThreadAccess } from '../../state/handles/thread-state.js';
import type { Frame } from '../../transport/frame.js';
import type { ActorParts } from '../actor/actor-parts.js';
import { Doing } from '../../protocol/scoreboard.js';
import { isThenable } from '../turns/turns.js';

type Hook = 'open' | 'close' | 'onBroadcast' | 'onCheckpoint' | 'onCheckpointComplete';

export class ActorHooks implements ThreadAccess {
  private running: Hook | undefined = undefined;
  private undos: (() => void)[] = [];
  private isRestored = false;
  private isOpen = false;
  private readonly context: ThreadContext<StateSchema, never>;
  /** The broadcast maps as they were last encoded. They can be large, and change seldom. */
  private encodedMaps: StoredThreadState | undefined = undefined;

  constructor(private readonly actor: ActorParts) {
    const { thread, layout, args } = actor.services.setup;
    const isRestored = (): boolean => this.isRestored;
    this.context = {
      get resource() {
        return actor.resource as never;
      },
      get isRestored() {
        return isRestored();
      },
      thread,
      threads: layout.threads,
      args,
      state: Object.fromEntries(actor.threadState.handles(this)) as ThreadContext<StateSchema>['state'],
      metrics: actor.metrics.handles,
    };
  }

  get mayBroadcast(): boolean {
    return this.running === 'onBroadcast';
  }

  checkOpen(): void {
    if (!this.running) throw outsideTurn();
  }

  onRollback(undo: () => void): void {
    this.undos.push(undo);
  }

  async open(): Promise<void> {
    this.actor.resource = await this.runAsync('open', () => this.actor.spec.definition.open?.(this.context));
    this.isOpen = true;
  }

  async close(): Promise<void> {
    if (this.isOpen) await this.runAsync('close', () => this.actor.spec.definition.close?.(this.context));
  }

  /** A throw is undone, and dealt with as that of a turn. It is the same on every thread, so only one reports it. */
  broadcast(frame: Frame, reportsFailure: boolean): void {
    const { actor } = this;
    const { codec } = actor.participant;
    const { definition } = actor.spec;
    const message = codec.read(frame);
    this.encodedMaps = undefined;
    try {
      this.run('onBroadcast', () => definition.onBroadcast!(message, this.context));
    } catch (error) {
      frame.at = frame.valueAt;
      if (reportsFailure || definition.onError === 'fail')
        actor.fail(undefined, codec.read(frame), error, frame.origin);
    }
  }

  notify(hook: 'onCheckpoint' | 'onCheckpointComplete', id: number): void {
    const { definition } = this.actor.spec;
    try {
      if (definition[hook]) this.run(hook, () => definition[hook]!(id, this.context));
    } catch (error) {
      throw this.failure(hook, error);
    }
  }

  restore(stored: StoredThreadState): void {
    const { threadState, participant, spec } = this.actor;
    const valuesOf = (name: string): unknown[] =>
      stored
        .find(([actor, state]) => actor === spec.name && state === name)?.[2]
        .map((bytes) => participant.codec.stored.decode(bytes)) ?? [];
    this.isRestored = true;
    for (const list of threadState.lists) list.items = valuesOf(list.name);
    for (const map of threadState.maps) {
      const values = valuesOf(map.name);
      for (let at = 0; at < values.length; at += 2) map.entries.set(values[at] as MapKey, values[at + 1]);
    }
  }

  /** Throws if something cannot be stored. */
  snapshot(): StoredThreadState {
    const { threadState, participant, spec } = this.actor;
    const encode = (name: string, values: readonly unknown[]): StoredThreadState[number] => {
      const what = `an entry of state ${show(name)} in actor ${show(spec.name)}`;
      return [spec.name, name, values.map((value) => participant.codec.stored.encode(value, what))];
    };
    this.encodedMaps ??= threadState.maps.map(({ name, entries }) => encode(name, [...entries].flat()));
    return [...threadState.lists.map(({ name, items }) => encode(name, items)), ...this.encodedMaps];
  }

  private run(hook: Hook, call: () => unknown): void {
    this.running = hook;
    try {
      const result = this.marked(call);
      if (isThenable(result)) {
        result.then(undefined, () => {});
        throw new KeyloomError('NOT_ASYNC', `${hook} must be synchronous. Do async work in a turn, or in a sink.`);
      }
    } catch (error) {
      for (const undo of this.undos.reverse()) undo();
      throw error;
    } finally {
      this.running = undefined;
      this.undos = [];
    }
  }

  private async runAsync(hook: Hook, call: () => unknown): Promise<unknown> {
    this.running = hook;
    try {
      return await this.marked(call);
    } catch (error) {
      throw this.failure(hook, error);
    } finally {
      this.running = undefined;
      this.undos = [];
    }
  }

  private marked(call: () => unknown): unknown {
    return this.actor.services.scoreboard.during(Doing.hook, this.actor.index, call);
  }

  private failure(hook: Hook, cause: unknown): KeyloomError {
    return new KeyloomError(
      'ACTOR_FAILED',
      `${hook} of actor ${show(this.actor.spec.name)} failed: ${messageOf(cause)}`,
      { cause },
    );
  }
}
