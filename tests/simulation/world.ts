// How time passes for a scenario's app, and how it goes wrong: the wall clock steps, starts are slow and threads are held.

const DAY_MS = 86_400_000;
/** Longer than every timeout of the app and of checkpoints. */
const FAR_MS = 2000 * DAY_MS;
/** The wall clock stays after every ordinary timestamp, so it has no say in which of them are strays. */
export const START_TIME = 2 * FAR_MS;
/** The wall clock is at most this far off. The smallest steps back are bridged. */
const WALL_ERRORS_MS = [0, 400, 3_600_000, FAR_MS, FAR_MS];
/** Held threads and slow starts together stay well within the timeout of a checkpoint. */
const MAX_DAYS = 200;

export class World {
  counts = { wallSteps: 0, slowStarts: 0, heldThreads: 0 };
  silence = new Promise((resolve) => (this.endSilence = resolve));
  wallErrorMs = 0;
  daysLeft = MAX_DAYS;

  constructor({ has }, { scheduler, clock, random }) {
    Object.assign(this, { has, scheduler, clock, random });
  }

  /** Resolves at a moment drawn from the seed. */
  dawdle = () => this.scheduler.later();

  async runTasks(count) {
    for (let left = count; left > 0; left--) await this.dawdle();
  }

  /** Resolves once nothing more can happen until time passes or a sink answers. */
  async rest() {
    for (let seen = -1; seen !== this.scheduler.tasksRun; await this.scheduler.idle()) seen = this.scheduler.tasksRun;
  }

  passDay() {
    this.clock.advance(DAY_MS);
  }

  stepWall() {
    this.counts.wallSteps++;
    this.setWallError(this.random.pick([-1, 1]) * this.random.pick(WALL_ERRORS_MS));
  }

  /** For a hook that runs before any split is read. The day passes at once, since its thread may not live to the end. */
  mayStartSlowly = () => {
    if (!this.has.slowStarts || !this.takesDay(0.5)) return undefined;
    this.counts.slowStarts++;
    this.passDay();
    return this.dawdle();
  };

  /** For a synchronous turn. */
  mayHoldThread() {
    if (!this.has.heldThreads || !this.takesDay(0.05)) return;
    this.counts.heldThreads++;
    this.clock.hold(DAY_MS);
  }

  /** From now on time only goes forward, from the latest that the wall clock can have shown. */
  calmDown() {
    this.daysLeft = 0;
    if (this.has.wallSteps) this.setWallError(FAR_MS);
  }

  takesDay(chance) {
    return this.random.chance(chance) && this.daysLeft-- > 0;
  }

  setWallError(ms) {
    this.clock.stepWall(ms - this.wallErrorMs);
    this.wallErrorMs = ms;
  }
}
