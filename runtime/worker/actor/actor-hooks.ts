/** The hooks of one actor on one thread, and the state that it keeps per thread. */
import type { ActorSpec } from '../../../actors/actor.js';
import { KeyloomError, messageOf, show } from '../../../actors/checks/errors.js';
import type { Args, ThreadContext } from '../../../actors/context.js';
import type { StateSchema } from '../../../actors/state/descriptors.js';
import type { StoredThreadState } from '../../checkpoint/log/format.js';
import type { WireCodec } from '../../codec/wire/wire-codec.js';
import { Doing, type Scoreboard } from '../../protocol/scoreboard.js';
import { pushWithRoom } from '../../state/collections/heap-room.js';
import type { ThreadAccess } from '../../state/handles/thread-access.js';
import type { ThreadState } from '../../state/handles/thread-state.js';
import { outsideTurn } from '../../state/rows/row.js';
import { Writes } from '../../state/rows/writes.js';
import type { Frame } from '../../transport/frame.js';
import type { ThreadServices } from '../thread-services.js';
import type { Failures } from './failures.js';
import { isThenable } from './thenable.js';
import { ActorMetrics } from './user-metrics.js';

type Hook = 'open' | 'close' | 'onBroadcast' | 'onCheckpoint' | 'onCheckpointComplete';

export class ActorHooks implements ThreadAccess {
  readonly metrics = new ActorMetrics();
  readonly args: Args;
  readonly writes: Writes;
  /** What `open` returned. */
  resource: unknown = undefined;
  private running: Hook | undefined = undefined;
  private undos: (() => void)[] = [];
  private isRestored = false;
  private isOpen = false;
  private readonly context: ThreadContext<StateSchema, never>;
  private readonly codec: WireCodec;
  private readonly scoreboard: Scoreboard;
  /** The broadcast maps as they were last encoded. They can be large, and change seldom. */
  private encodedMaps: StoredThreadState | undefined = undefined;

  constructor(
    private readonly index: number,
    private readonly spec: ActorSpec,
    private readonly threadState: ThreadState,
    private readonly failures: Failures,
    { setup, participant, scoreboard }: ThreadServices,
  ) {
    this.args = setup.args;
    this.codec = participant.codec;
    this.scoreboard = scoreboard;
    this.writes = new Writes(this.codec.stored, setup.checksWrites);
    const resource = (): unknown => this.resource;
    const isRestored = (): boolean => this.isRestored;
    this.context = {
      get resource() {
        return resource() as never;
      },
      get isRestored() {
        return isRestored();
      },
      thread: setup.thread,
      threads: setup.layout.threads,
      args: setup.args,
      state: Object.fromEntries(threadState.handles(this)) as ThreadContext<StateSchema>['state'],
      metrics: this.metrics.handles,
    };
  }

  get mayBroadcast(): boolean {
    return this.running === 'onBroadcast';
  }

  checkOpen(): void {
    if (!this.running) throw outsideTurn();
  }

  onRollback(undo: () => void): void {
    pushWithRoom(this.undos, undo);
  }

  async open(): Promise<void> {
    this.resource = await this.runAsync('open', () => this.spec.definition.open?.(this.context));
    this.isOpen = true;
  }

  async close(): Promise<void> {
    if (this.isOpen) await this.runAsync('close', () => this.spec.definition.close?.(this.context));
  }

  /** A throw is undone, and dealt with as that of a turn. It is the same on every thread, so only one reports it. */
  broadcast(frame: Frame, reportsFailure: boolean): void {
    const { definition } = this.spec;
    const message = this.codec.read(frame);
    this.encodedMaps = undefined;
    try {
      this.run('onBroadcast', () => definition.onBroadcast!(message, this.context));
    } catch (error) {
      if (reportsFailure || definition.onError === 'fail') this.failures.ofBroadcast(frame, error);
    }
  }

  notify(hook: 'onCheckpoint' | 'onCheckpointComplete', id: number): void {
    const { definition } = this.spec;
    try {
      if (definition[hook]) this.run(hook, () => definition[hook]!(id, this.context));
    } catch (error) {
      throw this.failure(hook, error);
    }
  }

  restore(stored: StoredThreadState): void {
    this.isRestored = true;
    for (const [actor, state, values] of stored) if (actor === this.spec.name) this.threadState.restore(state, values);
  }

  snapshot(): StoredThreadState {
    const { threadState, spec } = this;
    this.encodedMaps ??= threadState.maps.map((map) => [spec.name, map.name, threadState.encodeMap(map)]);
    const lists: StoredThreadState = threadState.lists.map((list) => [
      spec.name,
      list.name,
      threadState.encodeList(list),
    ]);
    return [...lists, ...this.encodedMaps];
  }

  private run(hook: Hook, call: () => unknown): void {
    this.running = hook;
    try {
      const result = this.marked(call);
      if (isThenable(result)) {
        result.then(undefined, () => {});
        throw new KeyloomError('NOT_ASYNC', `${hook} must be synchronous. Do async work in a turn, or in a sink.`);
      }
      // The failure of any other hook would stop the system. A checkpoint finds what those write.
      if (hook === 'onBroadcast') this.writes.seal();
    } catch (error) {
      for (const undo of this.undos.reverse()) undo();
      throw error;
    } finally {
      this.running = undefined;
      this.undos = [];
      this.writes.forget();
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
      this.writes.forget();
    }
  }

  private marked(call: () => unknown): unknown {
    return this.scoreboard.during(Doing.hook, this.index, call);
  }

  private failure(hook: Hook, cause: unknown): KeyloomError {
    return new KeyloomError('ACTOR_FAILED', `${hook} of actor ${show(this.spec.name)} failed: ${messageOf(cause)}`, {
      cause,
    });
  }
}
