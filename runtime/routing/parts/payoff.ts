/** Whether adding up is worth it. Where it is not, it rests for many times the records that the trial took. */

/** A verdict needs so many parts. */
const MIN_PARTS = 2048;
/** A part costs about as much as this many messages, on top of its own. */
const MIN_SAVED_PER_PART = 0.6;
const MIN_REST_FACTOR = 8;
const MAX_REST_FACTOR = 64;

export class Payoff {
  /** How many more records travel by themselves. */
  restingFor = 0;
  private parts = 0;
  private saved = 0;
  private restFactor = MIN_REST_FACTOR;

  /** Takes in that `parts` were kept, and that `saved` fewer messages were sent for it. */
  note(parts: number, saved: number): void {
    this.parts += parts;
    this.saved += saved;
    if (this.parts < MIN_PARTS) return;
    const pays = this.saved >= MIN_SAVED_PER_PART * this.parts;
    if (!pays) this.restingFor = this.restFactor * (this.parts + this.saved);
    this.restFactor = pays ? MIN_REST_FACTOR : Math.min(MAX_REST_FACTOR, 2 * this.restFactor);
    this.parts = this.saved = 0;
  }
}
