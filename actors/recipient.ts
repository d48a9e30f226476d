/** The address of an actor, as `send`, `ask` and flows take it. */

/** Anything that takes messages of type `M` and replies with `R`. */
export interface Recipient<M, R = unknown> {
  readonly kind: 'actor';
  readonly name: string;
  readonly accepts?: (message: M) => R;
}
