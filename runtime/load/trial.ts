/** One run of a load test on a system that is up: the warm-up, then the stretch that counts. */
import { KeyloomError } from '../../actors/checks/errors.js';
import { deadLetters } from '../../actors/output.js';
import type { System } from '../host/system.js';
import { type Status, statusOf } from '../observe/status.js';
import { thisMachine } from '../platform/node/thread-sizes.js';
import type { Plan } from './plan.js';
import { Recorder } from './recorder.js';
import type { LoadRun } from './results.js';
import { breachesOf } from './thresholds.js';
import { RealPacer } from './traffic/pacer.js';
import { Sender } from './traffic/sender.js';
import type { Target } from './traffic/target.js';
import { verdictOf } from './verdict.js';

export interface Progress {
  threads: number;
  phase: 'warm-up' | 'measuring';
}

/** Totals, of which a run takes the change. */
interface Reading {
  readonly at: number;
  readonly status: Status;
  readonly senderMs: number;
  readonly cpuMs: number;
}

const MEMORY_INTERVAL_MS = 100;

export class Trial {
  private readonly pacer = new RealPacer();
  private readonly sender: Sender;
  private readonly failure = new AbortController();
  /** That of the current phase. */
  private recorder = new Recorder(this.pacer.now(), 0);

  constructor(
    private readonly plan: Plan,
    private readonly threads: number,
    private readonly system: System,
    target: Target,
  ) {
    // Otherwise a fatal error would pass for asks that failed.
    system.on('error', (error) => this.abort(error));
    system.on('checkpoint', (info) => plan.settings.durable && this.recorder.onCheckpoint(info, this.pacer.now()));
    system.subscribe(deadLetters, ({ error }) => this.recorder.onDeadLetter(error, this.pacer.now()));
    this.sender = new Sender(plan, threads, target, this.pacer, this.failure.signal);
  }

  /** Makes `run` reject soon. */
  abort(reason: unknown): void {
    this.failure.abort(reason);
  }

  async run(onProgress: (progress: Progress) => void): Promise<LoadRun> {
    const { plan, threads } = this;
    const { warmupMs, durationMs, rate } = plan.settings;
    if (warmupMs > 0) {
      onProgress({ threads, phase: 'warm-up' });
      await this.phase(warmupMs);
    }
    const warmup = this.recorder;
    onProgress({ threads, phase: 'measuring' });
    const before = await this.read();
    const { sent, unsent, elapsedMs } = await this.phase(durationMs);
    const after = await this.read();

    const { recorder } = this;
    const share = (ms: number): number => ms / (after.at - before.at);
    const busy = {
      sender: Math.min(1, share(after.senderMs - before.senderMs)),
      threads: after.status.threads.map(({ busyMs }, n) =>
        Math.min(1, share(busyMs - before.status.threads[n].busyMs)),
      ),
      cores: share(after.cpuMs - before.cpuMs),
    };
    const figures = {
      threads,
      sent,
      unsent,
      failed: warmup.failed + recorder.failed,
      firstError: warmup.firstError ?? recorder.firstError,
      late: lateIn(after.status) - lateIn(before.status),
      restarts: after.status.restarts.total - before.status.restarts.total,
      elapsedMs,
      throughput: (Math.max(0, sent - recorder.failed) * 1000) / elapsedMs,
      latency: recorder.latency,
      memory: { ...recorder.memory },
      checkpoints: recorder.checkpoints,
      busy,
    };
    const shareOfRate = rate && (sent * 1000) / elapsedMs / rate;
    return {
      ...figures,
      limit: verdictOf({ busy, cores: thisMachine().cores, shareOfRate }),
      breaches: breachesOf(figures, plan.thresholds),
      timeline: recorder.timeline(elapsedMs),
    };
  }

  /** It ends with nothing left in the system, so no work is credited to another phase than its own. */
  private async phase(durationMs: number): Promise<{ sent: number; unsent: number; elapsedMs: number }> {
    const { pacer, sender } = this;
    const { rate } = this.plan.settings;
    const recorder = (this.recorder = new Recorder(pacer.now(), durationMs));
    const { startedAt } = recorder;
    const noteMemory = async (): Promise<void> => {
      const heapBytes = (await statusOf(this.system)).threads.reduce((sum, thread) => sum + thread.heapBytes, 0);
      recorder.onMemory(process.memoryUsage.rss(), heapBytes, pacer.now());
    };
    const timer = setInterval(() => void noteMemory(), MEMORY_INTERVAL_MS);
    try {
      const { sent, unsent } = await sender.send(startedAt, durationMs, recorder);
      await this.inTime(Promise.all([this.system.settle(), sender.finish()]));
      const now = pacer.now();
      // The last message of a schedule has its share of the time too.
      const elapsedMs = Math.max(now - startedAt, rate ? Math.min(durationMs, (sent * 1000) / rate) : 0);
      if (rate) recorder.onUnsent(unsent, startedAt + (sent * 1000) / rate, startedAt + durationMs, now);
      await noteMemory();
      return { sent, unsent, elapsedMs };
    } finally {
      clearInterval(timer);
    }
  }

  private async inTime(work: Promise<unknown>): Promise<void> {
    const { pacer, plan, failure } = this;
    const deadline = pacer.now() + plan.timeoutMs;
    let isDone = false;
    const done = work.then(() => void (isDone = true));
    while (!isDone && !failure.signal.aborted) {
      if (pacer.now() >= deadline) throw stalled(plan.timeoutMs);
      await pacer.waitFor(done, deadline - pacer.now());
    }
    failure.signal.throwIfAborted();
  }

  private async read(): Promise<Reading> {
    const status = await statusOf(this.system);
    const { user, system } = process.cpuUsage();
    return { at: this.pacer.now(), status, senderMs: this.pacer.busyMs, cpuMs: (user + system) / 1000 };
  }
}

function lateIn({ actors }: Status): number {
  return actors.reduce((sum, { late }) => sum + late, 0);
}

function stalled(timeoutMs: number): KeyloomError {
  return new KeyloomError(
    'LOAD_TIMEOUT',
    `The app had not handled all its mail ${timeoutMs} ms after the sending ended. ` +
      'Look for a turn that hangs, an endless cycle or a stalled sink, or raise timeout.',
  );
}
