/** The threads of one run, on a piscina pool of their own. */
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { MessageChannel, type MessagePort, type ResourceLimits } from 'node:worker_threads';
import type { Piscina } from 'piscina';
import { KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import type { ThreadSetup, ToHost, ToThread } from '../../protocol/messages.js';
import type { AppModule } from '../app/app-module.js';
import type { Crew, CrewListener } from '../platform.js';
import { THREAD_MARK, type ThreadTask } from './thread-task.js';

export interface CrewOptions {
  readonly module: AppModule;
  readonly maySpin: boolean;
  readonly resourceLimits: ResourceLimits;
}

export class PiscinaCrew implements Crew {
  private readonly pool: Piscina;
  private readonly ports: MessagePort[];
  private ending: Promise<void> | undefined = undefined;

  constructor(
    setups: readonly ThreadSetup[],
    listener: CrewListener,
    { module, maySpin, resourceLimits }: CrewOptions,
  ) {
    const filename = entryUrl();
    // Not imported: threads have no use for it, and in a bundle it would fail before `entryUrl` could say why.
    const piscina = createRequire(filename)('piscina') as { Piscina: typeof Piscina };
    this.pool = new piscina.Piscina({
      filename,
      minThreads: setups.length,
      maxThreads: setups.length,
      atomics: 'disabled',
      recordTiming: false,
      resourceLimits,
      workerData: THREAD_MARK,
      // A worker that inherits this flag refuses to load any file.
      ...(process.execArgv.some((flag) => flag.startsWith('--input-type')) && { execArgv: [] }),
    });
    const died = (setup: ThreadSetup | undefined, cause: unknown): void => {
      if (!this.ending) listener.onDeath(setup?.thread, explainDeath(setup, cause));
    };
    this.pool.on('error', (error) => died(undefined, error));
    this.ports = setups.map((setup) => {
      const { port1, port2 } = new MessageChannel();
      const task: ThreadTask = { setup, port: port2, module, maySpin };
      port1.on('message', (message: ToHost) => listener.onMessage(setup.thread, message));
      // The task never ends by itself. `throw null` on the thread resolves it.
      const onEnd = (cause: unknown): void => died(setup, cause);
      this.pool.run(task, { transferList: [port2] as never }).then(onEnd, onEnd);
      return port1;
    });
  }

  tell(thread: number, message: ToThread): void {
    this.ports[thread].postMessage(message);
  }

  end(): Promise<void> {
    return (this.ending ??= Promise.resolve().then(async () => {
      const { threads } = this.pool;
      for (const port of this.ports) port.close();
      await Promise.all([this.pool.destroy(), ...threads.map((thread) => thread.terminate())]);
    }));
  }
}

function entryUrl(): string {
  // In a CommonJS bundle, `import.meta` is empty.
  const url = import.meta.url ? new URL('./thread-entry.js', import.meta.url) : undefined;
  if (url && existsSync(fileURLToPath(url))) return url.href;
  throw new KeyloomError(
    'BAD_BUNDLE',
    "Keyloom starts its threads from its own files, so it cannot be bundled. Mark 'keyloom' as external.",
  );
}

function explainDeath(setup: ThreadSetup | undefined, cause: unknown): KeyloomError {
  const thread = setup ? `Thread ${setup.thread}` : 'A thread';
  const remedy = setup?.store.isDurable === false ? ' Start with a dir, and the system recovers from this.' : '';
  if ((cause as NodeJS.ErrnoException | null)?.code !== 'ERR_WORKER_OUT_OF_MEMORY') {
    return new KeyloomError('THREAD_DIED', `${thread} died: ${messageOf(cause)}.${remedy}`, { cause });
  }
  const advice = setup?.lmdb ? 'Lower cacheMb' : "Move state to disk with backend: 'lmdb', let it expire with a ttl";
  return new KeyloomError('OUT_OF_MEMORY', `${thread} ran out of memory. ${advice}, or raise threadHeapMb.`, { cause });
}
