/** The `TestSystem` that `startTest` returns. */
import { type Duration, durationMs } from '../../actors/checks/duration.js';
import { KeyloomError, show } from '../../actors/checks/errors.js';
import { checkOptions } from '../../actors/checks/options.js';
import type { Graph } from '../../actors/graph.js';
import type { Output } from '../../actors/output.js';
import type { Sink } from '../../actors/sink.js';
import { RunningSystem } from '../host/running-system.js';
import { settingsOf, type StartOptions } from '../host/settings.js';
import type { System } from '../host/system.js';
import { ANY } from '../transport/causes.js';
import type { SimulatedPlatform } from './simulated-platform.js';

/**
 * The real engine, with its threads, clock and checkpoint storage simulated on the calling thread. It behaves as if it
 * had a `dir`. A seed always gives the same interleaving, and each value written to state is checked at once.
 */
export interface TestSystem extends System {
  /** Moves processing time forward, fires the timers that are then due, and settles. */
  advanceClock(by: Duration): Promise<void>;
  /** Everything that has been emitted on the output so far, before any crash too. */
  collected<T>(output: Output<T>): T[];
  /** Every record that the sink's `write` has been given so far, committed or not. The sink may be given by its name. */
  collected<T = unknown>(sink: Sink<T> | string): T[];
  /** Loses all that a killed process would, and starts again from the last checkpoint. The clock keeps its time. */
  crash(options?: Pick<StartOptions, 'threads' | 'backend'>): Promise<void>;
}

export class SimulatedSystem extends RunningSystem implements TestSystem {
  /** By output. */
  private readonly emitted: unknown[][];

  constructor(
    graph: Graph,
    override readonly platform: SimulatedPlatform,
    private options: StartOptions,
    /** Without it, `collected` stays empty, and what is emitted is spared the way to the host. */
    collects = true,
  ) {
    super(graph, platform);
    this.emitted = graph.outputs.all.map((_, output) => {
      const values: unknown[] = [];
      if (collects) this.subscriptions.add(output, (value) => values.push(value));
      return values;
    });
    if (collects) platform.written = graph.sinks.all.map(() => []);
  }

  async start(): Promise<void> {
    await this.launch(settingsOf(this.options));
  }

  async advanceClock(by: Duration): Promise<void> {
    const ms = durationMs('The argument of advanceClock', by);
    const { scheduler, clock } = this.platform;
    // What was sent before happens at the old time. A pending async turn is not waited for: it may be due to time out.
    if (this.graph.actors.all.some((actor) => actor.async)) {
      this.supervisor.run.port.participant.sendParts();
      this.supervisor.run.port.wake();
      await scheduler.idle();
      if (this.supervisor.run.collectParts(ANY)) await scheduler.idle();
    } else await Promise.all([this.settle(), scheduler.idle()]);
    clock.advance(ms);
    await this.settle();
    await scheduler.idle();
  }

  collected<T>(from: Output<T> | Sink<T> | string): T[] {
    if (typeof from !== 'string' && from?.kind !== 'sink')
      return [...this.emitted[this.graph.outputIndex('collected', from)]] as T[];
    const { sinks } = this.graph;
    const name = typeof from === 'string' ? from : from.name;
    if (sinks.indexOf(name) >= 0) return [...(this.platform.written?.[sinks.indexOf(name)] ?? [])] as T[];
    const known = sinks.all.map((sink) => show(sink.name)).join(', ') || 'none';
    throw new KeyloomError(
      'UNKNOWN_SINK',
      `collected was given sink ${show(name)}, which no flow of the app leads into. It has: ${known}.`,
    );
  }

  async crash(options: Pick<StartOptions, 'threads' | 'backend'> = {}): Promise<void> {
    checkOptions('crash', options, ['threads', 'backend']);
    const { supervisor } = this;
    const { threads = supervisor.run.threads, backend = this.options.backend } = options;
    const next = { ...this.options, threads, backend };
    settingsOf(next);
    this.options = next;
    await this.kill();
    await this.start();
    supervisor.done.resolve(this.done);
  }

  /** Ends it at this instant, as a power cut would. */
  async kill(): Promise<void> {
    const closed = this.supervisor.close(
      new KeyloomError('CRASHED', 'The test system has crashed, and this call was lost with it.'),
    );
    this.platform.crash();
    await closed;
  }
}
