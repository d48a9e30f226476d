/** Where a piscina thread starts: it imports the app, builds its worker, and serves the host until it is ended. */
import { getHeapStatistics } from 'node:v8';
import { DiskFolder } from '../../checkpoint/folder/disk-folder.js';
import { recordError } from '../../codec/stored/error-record.js';
import type { ToHost, ToThread } from '../../protocol/messages.js';
import { SystemClock } from '../../time/clock.js';
import { Worker } from '../../worker/worker.js';
import { graphOf } from '../app/app-graph.js';
import { loadApp } from '../app/app-loader.js';
import { keepDeadLetters } from './dead-letter-sink.js';
import { EventLoop } from './event-loop.js';
import type { ThreadTask } from './thread-task.js';

/** It never settles: piscina has no key affinity, so each thread keeps one task for life. */
export default async function runThread(task: ThreadTask): Promise<never> {
  const { port } = task;
  // The port keeps the thread alive, which waiting on a doorbell does not.
  port.ref();
  try {
    await serve(task);
  } catch (error) {
    port.postMessage({ kind: 'failed', error: recordError(error), isFatal: true } satisfies ToHost);
  }
  return new Promise(() => {});
}

async function serve({ setup, port, module, maySpin }: ThreadTask): Promise<void> {
  const graph = graphOf(
    await loadApp(module),
    setup.args,
    setup.store.isDurable ? keepDeadLetters(setup.store.path) : undefined,
  );
  let isClosing = false;
  // While the host commits a checkpoint, it and the thread pool need the cores.
  let isCommitting = false;
  const worker = new Worker(setup, graph, {
    clock: new SystemClock(),
    folder: (path) => new DiskFolder(path, { mayBlock: true, exists: setup.store.isDurable }),
    tellHost(message) {
      isCommitting ||= message.kind === 'cut';
      if (isClosing || message.kind === 'failed') void flushConsole().then(() => port.postMessage(message));
      else port.postMessage(message);
    },
    wake: () => loop.wake(),
    io: (operation) => operation,
    heapBytes: () => getHeapStatistics().used_heap_size,
  });
  const loop = new EventLoop(
    () => worker.step(),
    worker.participant.mesh.bells[setup.thread],
    () => maySpin && !isCommitting,
  );
  port.on('message', (message: ToThread) => {
    isCommitting = false;
    isClosing ||= message.call === 'close';
    void worker.handle(message);
  });
}

/** A thread's console goes through the host, and what has not got there is lost when the thread is ended. */
function flushConsole(): Promise<unknown> {
  const pending = [process.stdout, process.stderr].filter((stream) => stream.writableLength > 0);
  return Promise.all(pending.map((stream) => new Promise((resolve) => stream.write('', resolve))));
}
