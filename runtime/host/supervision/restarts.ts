/** Counts the recoveries that have made no progress, and says how long the next one waits. */
import { KeyloomError } from '../../../actors/checks/errors.js';
import type { Platform } from '../../platform/platform.js';

const FIRST_DELAY_MS = 1000;
const MAX_DELAY_MS = 30_000;
/** A quiet source or an endless cycle never shows that it is past a failure, so staying up this long counts too. */
const PROVEN_MS = 600_000;

export class Restarts {
  inARow = 0;
  /** `since` is a steady time. A recovery that fails goes on being down. */
  private threads: { readonly are: 'starting' | 'up' | 'rescaling' | 'down'; readonly since: number } = {
    are: 'starting',
    since: 0,
  };
  private wait = new AbortController();

  constructor(
    private readonly max: number,
    private readonly platform: Platform,
  ) {}

  get isRecovering(): boolean {
    return this.threads.are === 'down';
  }

  get downMs(): number {
    return this.isRecovering ? this.elapsedMs : 0;
  }

  get rescalingMs(): number {
    return this.threads.are === 'rescaling' ? this.elapsedMs : 0;
  }

  get upMs(): number {
    return this.threads.are === 'up' ? this.elapsedMs : 0;
  }

  noteUp(): void {
    this.threads = { are: 'up', since: this.platform.clock.steady.now() };
  }

  noteRescale(): void {
    if (this.upMs >= PROVEN_MS) this.noteProgress();
    this.threads = { are: 'rescaling', since: this.platform.clock.steady.now() };
  }

  noteProgress(): void {
    this.inARow = 0;
  }

  /** Returns the error to end with, if there have been too many. */
  noteFailure(cause: Error): KeyloomError | undefined {
    if (this.upMs >= PROVEN_MS) this.noteProgress();
    if (!this.isRecovering) this.threads = { are: 'down', since: this.platform.clock.steady.now() };
    if (++this.inARow <= this.max) return undefined;
    const message = `The threads failed again after ${this.max} restarts without progress, so the system has stopped: ${cause.message}`;
    return new KeyloomError('TOO_MANY_RESTARTS', message, { cause });
  }

  /** Resolves when the next recovery may begin. */
  async backOff(): Promise<void> {
    if (!this.isRecovering || this.inARow < 2) return;
    const ms = Math.min(MAX_DELAY_MS, FIRST_DELAY_MS * 2 ** (this.inARow - 2));
    if (!this.wait.signal.aborted) await this.platform.pause(ms, this.wait.signal);
    this.wait = new AbortController();
  }

  /** Ends the wait that is under way, or else leaves out the next. */
  hurry(): void {
    this.wait.abort();
  }

  private get elapsedMs(): number {
    return Math.round(this.platform.clock.steady.now() - this.threads.since);
  }
}
