/** The `System` that `start` returns. It checks each call, and passes it to the part that carries it out. */
import { Writable } from 'node:stream';
import { EventEmitter } from 'eventemitter3';
import { type Duration, durationMs } from '../../actors/checks/duration.js';
import { KeyloomError, messageOf } from '../../actors/checks/errors.js';
import { MAX_KEY_BYTES } from '../../actors/checks/limits.js';
import { badOption, checkBoolean, checkFunction, checkName, checkOptions } from '../../actors/checks/options.js';
import { actorAt } from '../../actors/commands.js';
import { checkBroadcastable } from '../../actors/flow.js';
import type { Graph } from '../../actors/graph.js';
import { type Key, keyText } from '../../actors/keys.js';
import type { DeadLetter } from '../../actors/output.js';
import type { Observed } from '../observe/observed.js';
import type { Dashboard } from '../observe/server.js';
import { offerStatus } from '../observe/status.js';
import type { Platform } from '../platform/platform.js';
import { BARE, Kind } from '../transport/frame.js';
import type { CheckpointInfo } from './checkpoints/coordinator.js';
import { Deferred } from './deferred.js';
import type { Port } from './mail/port.js';
import { keyQuery, receiptQuery, scanKeys, stateQuery } from './mail/queries.js';
import { Subscriptions } from './mail/subscriptions.js';
import { Operator } from './operator.js';
import type { Settings } from './settings.js';
import { type Metrics, metricsOf } from './status/metrics.js';
import { freshStatus } from './status/snapshot.js';
import { Operations, stopped } from './supervision/operations.js';
import { type Emit, Supervisor, type SystemEvents } from './supervision/supervisor.js';
import type { AskOptions, System } from './system.js';

export class RunningSystem extends EventEmitter<SystemEvents> implements System {
  dashboardUrl: string | undefined = undefined;
  protected readonly subscriptions: Subscriptions;
  /** These three are made by `launch`. */
  protected supervisor!: Supervisor;
  private operations!: Operations;
  private operator!: Operator;
  /** Most sends go to the same recipient as the last. */
  private lastRecipient: unknown = this;
  private lastAddress = 0;

  constructor(
    protected readonly graph: Graph,
    protected readonly platform: Platform,
  ) {
    super();
    this.subscriptions = new Subscriptions(graph, (message) => platform.warn(message));
  }

  /** `title` is what the dashboard calls the app. */
  async launch(given: Settings, title = ''): Promise<void> {
    const { platform } = this;
    const dir = given.dir === undefined ? undefined : platform.resolve(given.dir);
    const unlock = dir === undefined ? (): void => {} : await platform.lock(dir, (lost) => this.supervisor?.fail(lost));
    let dashboard: Dashboard | undefined;
    const letGo = async (): Promise<void> => {
      unlock();
      await dashboard?.close();
    };
    try {
      // Before any thread starts, so that a port in use costs nothing, and a long restore can be watched.
      if (given.dashboard) {
        const { serve } = await import('../observe/server.js');
        dashboard = await serve(this.observed(title, given), given.dashboard);
        this.dashboardUrl = dashboard.url;
      }
      this.supervisor = new Supervisor(
        this.graph,
        { ...given, dir },
        platform,
        this.subscriptions,
        this.announce,
        letGo,
      );
    } catch (error) {
      await letGo();
      throw error;
    }
    this.operations = new Operations(this.supervisor);
    this.operator = new Operator(this.supervisor, this.entrance.bind(this, this.supervisor));
    offerStatus(this, () => freshStatus(this.supervisor));
    await this.supervisor.start();
  }

  get drained(): Promise<void> {
    return this.supervisor.drained.promise;
  }

  get done(): Promise<void> {
    return this.supervisor.done.promise;
  }

  send(to: unknown, key: unknown, message: unknown): boolean {
    const port = this.entrance();
    port.mailer.send(
      Kind.message,
      to === this.lastRecipient ? this.lastAddress : this.addressOf('send', to),
      key,
      message,
      BARE,
    );
    port.wake();
    return port.isOpen;
  }

  push(to: unknown, record: unknown): boolean {
    const port = this.entrance();
    port.wake();
    port.inputs.push(to, record);
    return port.isOpen;
  }

  broadcast(to: unknown, message: unknown): boolean {
    const port = this.entrance();
    const index = this.graph.actorIndex('broadcast', to);
    checkBroadcastable(this.graph.actors.all[index]);
    this.supervisor.history.isAddressed[index] = 1;
    port.broadcast(index, message);
    port.wake();
    return port.isOpen;
  }

  async ready(): Promise<void> {
    const { supervisor } = this;
    this.checkRunning();
    if (supervisor.run.port.isOpen) return;
    supervisor.run.port.wake();
    await (supervisor.ready ??= new Deferred()).promise;
  }

  writable(to: unknown): Writable {
    this.entrance().inputs.check('writable', to);
    return new Writable({
      objectMode: true,
      write: (record: unknown, _encoding, next) => {
        try {
          if (!this.push(to, record)) return void this.ready().then(() => next(), next);
        } catch (error) {
          return next(error as Error);
        }
        next();
      },
    });
  }

  advanceWatermark(of: unknown, timestamp: number): void {
    const port = this.entrance();
    port.inputs.advanceWatermark(of, timestamp);
    port.wake();
  }

  ask<R>(to: unknown, key: unknown, message: unknown, options?: AskOptions): Promise<R> {
    try {
      if (options !== undefined) checkAskOptions(options);
      const { runs, settings } = this.supervisor;
      const isDurable = settings.dir !== undefined && options?.durable !== false;
      return runs.calls.ask(
        this.entrance(),
        this.addressOf('ask', to),
        key,
        message,
        isDurable,
        options?.signal,
        options?.idempotencyKey === undefined ? undefined : { idempotencyKey: options.idempotencyKey },
      ) as Promise<R>;
    } catch (error) {
      return Promise.reject(error as Error);
    }
  }

  async state<V>(of: unknown, key: unknown): Promise<V> {
    const { calls, codec } = this.supervisor.runs;
    const index = this.graph.actorIndex('state', of);
    return (await calls.query(
      this.entrance(),
      stateQuery(index, this.graph.actors.all[index], key, codec.stored),
    )) as V;
  }

  /** Resolves once the key has had the turns of all that the host has sent to it. For load tests: not part of `System`. */
  async receipt(of: unknown, key: unknown): Promise<void> {
    await this.supervisor.runs.calls.query(this.entrance(), receiptQuery(this.graph.actorIndex('receipt', of), key));
  }

  scan<V>(of: unknown): AsyncIterable<[string, V]> {
    const { supervisor } = this;
    const { calls, codec } = supervisor.runs;
    const index = this.graph.actorIndex('scan', of);
    const pages = scanKeys(index, this.graph.actors.all[index], codec.stored, (query) =>
      calls.query(this.entrance(supervisor), query),
    );
    return pages as AsyncIterable<[string, V]>;
  }

  setState(of: unknown, key: unknown, state: unknown): Promise<void> {
    return this.operator.setState(of, key, state);
  }

  delete(of: unknown, key: unknown): Promise<void> {
    return this.operator.delete(of, key);
  }

  async compact(): Promise<void> {
    this.checkRunning();
    await this.operations.compact();
  }

  deadLetters(filter: { from?: string; key?: Key } = {}): AsyncIterable<DeadLetter> {
    return this.operator.deadLetters(filter);
  }

  retryDeadLetter(id: string): Promise<boolean> {
    return this.operator.retryDeadLetter(id);
  }

  discardDeadLetter(id: string): Promise<boolean> {
    return this.operator.discardDeadLetter(id);
  }

  subscribe<T>(to: unknown, listener: (value: T) => void, options: { key?: Key; durable?: boolean } = {}): () => void {
    this.checkRunning();
    checkFunction('The listener given to subscribe', listener);
    checkOptions('subscribe', options, ['key', 'durable']);
    return this.subscriptions.add(
      this.graph.outputIndex('subscribe', to),
      listener as (value: unknown) => void,
      options.key === undefined ? undefined : keyText(options.key),
      checkBoolean('durable', options.durable ?? false) && this.supervisor.settings.dir !== undefined,
    );
  }

  async settle(): Promise<void> {
    this.checkRunning();
    await this.operations.settle();
  }

  async checkpoint(): Promise<CheckpointInfo> {
    this.checkRunning();
    return this.operations.checkpoint();
  }

  async savepoint(path: string): Promise<CheckpointInfo> {
    this.checkRunning();
    return this.operations.savepoint(checkName('The path of a savepoint', path));
  }

  async rescale(threads: number): Promise<void> {
    this.checkRunning();
    await this.operations.rescale(threads);
  }

  metrics(): Promise<Metrics> {
    return metricsOf(this.supervisor);
  }

  async stop(options: { drain?: boolean; timeout?: Duration } = {}): Promise<void> {
    checkOptions('stop', options, ['drain', 'timeout']);
    await this.operations.stop(
      checkBoolean('drain', options.drain ?? false),
      durationMs('timeout of stop', options.timeout ?? '30s'),
    );
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  private observed(title: string, { cacheBytes }: Settings): Observed {
    return {
      graph: this.graph,
      title,
      backend: cacheBytes === undefined ? 'heap' : 'lmdb',
      status: () => freshStatus(this.supervisor),
      lookUp: async (actor, key) => {
        const { calls, codec } = this.supervisor.runs;
        return await calls.query(
          this.entrance(),
          keyQuery(this.graph.actors.indexOf(actor.name), actor, key, codec.stored),
        );
      },
      isSubscribed: (output) => this.supervisor.run.port.mesh.subscribed[output] !== 0,
    };
  }

  private addressOf(where: string, recipient: unknown): number {
    if (recipient !== this.lastRecipient) {
      this.lastAddress = this.graph.addressOf(where, recipient);
      this.lastRecipient = recipient;
      this.supervisor.history.isAddressed[actorAt(this.lastAddress)] = 1;
    }
    return this.lastAddress;
  }

  /** While it stops, only subscribers may still send, as that is part of handling what was accepted. */
  private checkRunning(supervisor = this.supervisor): void {
    if (supervisor.endedBy) throw supervisor.endedBy;
    if (supervisor.isStopping && !supervisor.run.port.isDelivering) throw stopped();
  }

  private entrance(supervisor = this.supervisor): Port {
    const { port } = supervisor.run;
    this.checkRunning(supervisor);
    if (!port.isOpen) port.checkRoom();
    return port;
  }

  /** eventemitter3 lets a listener's exception reach the emitter, and is silent about an error that no one hears. */
  private readonly announce: Emit = (event, ...args) => {
    try {
      const isHeard = (this.emit as (event: string, ...args: unknown[]) => boolean)(event, ...args);
      if (!isHeard && event === 'error') this.platform.reportFatal(args[0] as Error);
      if (!isHeard && event === 'checkpointFailed') this.platform.warn((args[0] as Error).message);
      if (!isHeard && event === 'recovered')
        this.platform.warn(`The threads were restarted: ${(args[0] as { cause: Error }).cause.message}`);
    } catch (error) {
      this.platform.warn(`A listener of '${event}' threw: ${(error as Error)?.stack ?? messageOf(error)}`);
    }
  };
}

function checkAskOptions(options: AskOptions): void {
  checkOptions('ask', options, ['durable', 'signal', 'idempotencyKey']);
  const { idempotencyKey } = options;
  if (idempotencyKey !== undefined && Buffer.byteLength(checkName('idempotencyKey', idempotencyKey)) > MAX_KEY_BYTES) {
    throw new KeyloomError('LIMIT_EXCEEDED', 'An idempotencyKey may have at most 1,024 bytes. Use a hash of it.');
  }
  if (options.durable !== undefined) checkBoolean('durable', options.durable);
  if (options.signal !== undefined && typeof options.signal?.throwIfAborted !== 'function') {
    throw badOption('signal', 'an AbortSignal', options.signal);
  }
}
