/** The one keyed state of a thread in which all its actors keep what they remember of turns that have ended. */
import { KeyedState } from '../../state/keyed-state.js';
import { REMEMBERED, rememberedStates } from '../../state/rows/remembered-states.js';
import { ExpiryCleanup } from '../../state/sweeps/expiry-cleanup.js';
import type { ThreadServices } from '../thread-services.js';

export class RememberedState {
  readonly state: KeyedState;
  private readonly cleanup: ExpiryCleanup;

  constructor({ setup, participant, markChanged }: ThreadServices) {
    const { graph, clock, codec, traits } = participant;
    const time = {
      get now(): number {
        return clock.now();
      },
      expiryWatermark: -Infinity,
      firstWatermark: Infinity,
    };
    this.state = new KeyedState(REMEMBERED, rememberedStates(graph, traits.keepLettersMs), time, {
      codec: codec.stored,
      checksWrites: setup.checksWrites,
      seed: Math.imul(setup.seed - 1, 0x9e3779b1) | 1,
    });
    this.cleanup = new ExpiryCleanup(this.state, markChanged);
  }

  /** The processing time at which `step` will have work. */
  get nextDueAt(): number {
    return this.state.liveKeys > 0 ? this.cleanup.nextDueAt : Infinity;
  }

  /** Removes what has expired. Returns whether there was work. */
  step(): boolean {
    // A record past the limit for a value is stored as it is, and is no fault of the app's.
    if (this.state.faults.areWaiting) this.state.faults.take();
    return this.state.liveKeys > 0 && this.cleanup.stepInBackground();
  }
}
