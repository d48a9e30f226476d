/** SIGINT and SIGTERM: the first asks for a stop, and the second ends the process. */
import { constants } from 'node:os';
import type { Terminal } from './terminal.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
export type StopSignal = (typeof SIGNALS)[number];

export class StopSignals {
  received: StopSignal | undefined = undefined;
  readonly first: Promise<StopSignal>;
  private firstAt = 0;

  constructor(private readonly terminal: Terminal) {
    this.first = new Promise((resolve) => {
      for (const signal of SIGNALS) process.on(signal, () => this.onSignal(signal, resolve));
    });
  }

  private onSignal(signal: StopSignal, onFirst: (signal: StopSignal) => void): void {
    if (!this.received) {
      [this.received, this.firstAt] = [signal, performance.now()];
      this.terminal.note('keyloom: Stopping. Another Ctrl-C or signal exits at once.');
      onFirst(signal);
    } else if (signal !== this.received || performance.now() - this.firstAt > this.echoMs) this.die(signal);
  }

  /** One Ctrl-C can arrive twice: from the terminal, and again from npm. `timeout` too signals both its child and the group. */
  private get echoMs(): number {
    return process.env.npm_execpath && process.stdin.isTTY ? 500 : 50;
  }

  /** By the signal itself, because `process.exit` waits for a thread that is stuck in a system call. */
  private die(signal: StopSignal): never {
    this.terminal.note('keyloom: Exiting at once. What came after the last checkpoint is not kept.');
    process.removeAllListeners(signal);
    process.kill(process.pid, signal);
    // The first process of a container is immune to signals that it does not handle.
    process.exit(128 + constants.signals[signal]);
  }
}
