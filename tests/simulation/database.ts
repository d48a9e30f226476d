// Where a scenario's output ends up, through a slow two-phase sink. Any one of its calls may hang or fail for a while.
import { defineSink } from 'keyloom';

const CALLS = ['open', 'write', 'prepare', 'commit', 'commit', 'commit'];

export class Database {
  counts = { hungCalls: 0, failedCalls: 0 };
  /** The lines of each transaction. Committing one again changes nothing, as the contract asks. */
  committed = new Map();
  /** Either `failuresLeft`, or `over`, `end` and the runs that are `waiting`. */
  outage = undefined;
  newestRun = undefined;

  constructor({ commitsAll, preparedPadding }, { dawdle, random }, onBreach) {
    Object.assign(this, { dawdle, random, onBreach, commitsAll, padding: 'x'.repeat(preparedPadding) });
    this.sink = defineSink({ name: 'lines', open: (context) => this.open(context) });
  }

  get lines() {
    return [...this.committed.values()].flat();
  }

  get isHanging() {
    return this.outage?.over !== undefined;
  }

  /** Whether a call hangs whose thread is still there. */
  get isWaitedFor() {
    return this.outage.waiting.has(this.newestRun);
  }

  hang() {
    const outage = (this.outage = { call: this.random.pick(CALLS), waiting: new Set() });
    outage.over = new Promise((resolve) => (outage.end = resolve));
  }

  fail() {
    this.outage = { call: this.random.pick(CALLS), failuresLeft: 1 + this.random.below(3) };
  }

  mend() {
    this.outage?.end?.();
    this.outage = undefined;
  }

  async open({ thread, runId }) {
    this.newestRun = runId;
    await this.reach('open', runId);
    let lines = [];
    const write = (records) => {
      if (records.length % 2 === 0 && !this.outage) return void lines.push(...records);
      return this.reach('write', runId)
        .then(this.dawdle)
        .then(() => void lines.push(...records));
    };
    const prepare = async ({ id }) => {
      await this.reach('prepare', runId);
      const transaction = { name: `${runId} ${thread} ${id}`, lines, padding: this.padding };
      lines = [];
      return transaction;
    };
    const commitAll = async (transactions) => {
      // A commit that hangs or fails may have taken effect.
      if (this.outage && this.random.chance(0.3)) this.apply(transactions);
      await this.reach('commit', runId);
      this.apply(transactions);
    };
    if (this.commitsAll) return { write, prepare: async (checkpoint) => [await prepare(checkpoint)], commitAll };
    return { write, prepare, commit: (transaction) => commitAll([transaction]) };
  }

  apply(transactions) {
    for (const { name, lines, padding } of transactions) {
      const isChanged = padding !== this.padding || `${this.committed.get(name) ?? lines}` !== `${lines}`;
      if (isChanged) this.onBreach(new Error(`Transaction ${name} is not what was prepared.`));
      this.committed.set(name, lines);
    }
  }

  async reach(call, runId) {
    const outage = this.outage?.call === call ? this.outage : {};
    if (outage.over) {
      this.counts.hungCalls++;
      outage.waiting.add(runId);
      await outage.over;
    }
    const fails = outage.failuresLeft > 0 && outage.failuresLeft-- > 0;
    await this.dawdle();
    if (!fails) return;
    this.counts.failedCalls++;
    throw new Error('The database is away.');
  }
}
