/** Makes the calls of one sink on one thread, and shows on the scoreboard which has waited the longest. */
import { isKeyloomError, KeyloomError, messageOf, show } from '../../../actors/checks/errors.js';
import { Doing, SINK_CALLS, type SinkCall, SinkCell } from '../../protocol/scoreboard.js';
import type { ThreadServices } from '../thread-services.js';

export class SinkCalls {
  /** Those that have not settled, oldest first. */
  private readonly pending = new Set<{ readonly call: SinkCall; readonly since: number }>();

  constructor(
    private readonly index: number,
    private readonly name: string,
    private readonly services: ThreadServices,
  ) {}

  get isPending(): boolean {
    return this.pending.size > 0;
  }

  /** A `KeyloomError` with a code of its own says that something is wrong which no restart would change. */
  async make<T>(call: SinkCall, work: () => T | Promise<T>): Promise<T> {
    const { scoreboard, driver } = this.services;
    const entry = { call, since: driver.clock.steady.now() };
    this.pending.add(entry);
    this.publish();
    try {
      return await scoreboard.during(Doing.write, this.index, work);
    } catch (cause) {
      if (isKeyloomError(cause) && cause.code !== 'SINK_FAILED' && call !== 'close') {
        this.services.fail(cause, true);
        // A rejection could reach the host first, which would restart the threads.
        return new Promise(() => {});
      }
      throw new KeyloomError('SINK_FAILED', `${call} of sink ${show(this.name)} failed: ${messageOf(cause)}`, {
        cause,
      });
    } finally {
      this.pending.delete(entry);
      this.publish();
    }
  }

  private publish(): void {
    const row = this.services.scoreboard.sinks[this.index];
    const [oldest] = this.pending;
    if (oldest) {
      row[SinkCell.oldestCall] = SINK_CALLS.indexOf(oldest.call);
      row[SinkCell.oldestSince] = oldest.since;
    }
    row[SinkCell.pending] = this.pending.size;
  }
}
